schemaFile: ../schema/cruzjs.zed
relationships: |-
  // acme and other exist. closed is soft-deleted, and so has no mark.
  team:acme#pbac_on@user:*
  team:other#pbac_on@user:*
  role:VIEWER#grants_org_read@user:*
  role:OWNER#grants_org_read@user:*
  role:OWNER#grants_org_delete@user:*

  team:acme#membership@membership:acme/OWNER/OWNER
  team:acme#rank_owner@membership:acme/OWNER/OWNER#member
  membership:acme/OWNER/OWNER#role@role:OWNER
  membership:acme/OWNER/OWNER#member@user:ada

  team:acme#membership@membership:acme/VIEWER/VIEWER
  team:acme#rank_viewer@membership:acme/VIEWER/VIEWER#member
  membership:acme/VIEWER/VIEWER#role@role:VIEWER
  membership:acme/VIEWER/VIEWER#member@user:dev

  team:closed#membership@membership:closed/OWNER/OWNER
  membership:closed/OWNER/OWNER#role@role:OWNER
  membership:closed/OWNER/OWNER#member@user:ada
assertions:
  assertTrue:
    - team:acme#org_delete@user:ada
    - team:acme#org_read@user:dev
    - team:acme#rank_viewer@user:dev
  assertFalse:
    # A role gives only what it holds, and a member has one rank.
    - team:acme#org_delete@user:dev
    - team:acme#rank_owner@user:dev
    # Not in another organization, and not in a deleted one.
    - team:other#org_read@user:ada
    - team:closed#org_read@user:ada
