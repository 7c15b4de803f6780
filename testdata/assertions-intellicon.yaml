schemaFile: ../schema/intellicon.zed
relationships: |-
  // Both tenants have a role "rep" and a user "raj". =40 is an @.
  team:tenant_a#pbac_on@user:*
  team:tenant_b#pbac_on@user:*
  role:rep=40tenant_a#grants_leads_view@user:*
  role:rep=40tenant_a#scope@pbac_value:leads/team
  role:rep=40tenant_a#level@pbac_value:10
  role:rep=40tenant_a#field@pbac_value:leads/revenue/hidden
  role:rep=40tenant_b#grants_deals_view@user:*

  team:tenant_a#membership@membership:tenant_a/=/rep=40tenant_a
  membership:tenant_a/=/rep=40tenant_a#role@role:rep=40tenant_a
  membership:tenant_a/=/rep=40tenant_a#member@user:raj
  team:tenant_b#membership@membership:tenant_b/=/rep=40tenant_b
  membership:tenant_b/=/rep=40tenant_b#role@role:rep=40tenant_b
  membership:tenant_b/=/rep=40tenant_b#member@user:raj

  // tom is suspended: he has no membership, but his records are still his team's.
  unit:tenant_a/north#member@user:raj
  unit:tenant_a/north#member@user:tom
  department:tenant_a/sales#member@user:raj
  person:tenant_a/raj#manager@user:maya
assertions:
  assertTrue:
    - team:tenant_a#leads_view@user:raj
    - team:tenant_b#deals_view@user:raj
    - role:rep=40tenant_a#scope@pbac_value:leads/team
    - role:rep=40tenant_a#level@pbac_value:10
    - role:rep=40tenant_a#field@pbac_value:leads/revenue/hidden
    - unit:tenant_a/north#member@user:tom
    - department:tenant_a/sales#member@user:raj
    - person:tenant_a/raj#manager@user:maya
  assertFalse:
    - team:tenant_a#leads_edit@user:raj
    - team:tenant_a#leads_view@user:tom
    # Nothing crosses from one tenant to the other.
    - team:tenant_b#leads_view@user:raj
    - team:tenant_a#deals_view@user:raj
    - role:rep=40tenant_b#scope@pbac_value:leads/team
    - role:rep=40tenant_b#level@pbac_value:10
    - role:rep=40tenant_b#field@pbac_value:leads/revenue/hidden
    - unit:tenant_b/north#member@user:raj
    - department:tenant_b/sales#member@user:raj
    - person:tenant_b/raj#manager@user:maya
