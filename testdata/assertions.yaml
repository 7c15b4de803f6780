# Each rule that the graph carries, from both sides. `make test` runs this with
# `zed validate`. What the translator decides before the graph (inherited flags,
# wildcards, pending invitations) is tested against recorded answers instead.
schemaFile: ../schema/pbac.zed
relationships: |-
  // acme > sales > emea have PBAC on. acme > support has it off. ghost has no mark.
  team:acme#pbac_on@user:*
  team:sales#pbac_on@user:*
  team:emea#pbac_on@user:*
  team:support#pbac_off@user:*
  team:sales#organization@organization:acme
  team:support#organization@organization:acme
  team:emea#organization@organization:sales
  organization:acme#team@team:acme
  organization:sales#team@team:sales

  role:owner#grants_all_permissions@user:*
  role:owner#grants_team_update@user:*
  role:owner#grants_eventtype_read@user:*
  role:events#grants_eventtype_read@user:*
  role:events#team@team:sales
  role:analyst#grants_insights_read@user:*

  // ada owns acme.
  team:acme#membership@membership:acme/OWNER/owner
  team:acme#rank_owner@membership:acme/OWNER/owner#member
  membership:acme/OWNER/owner#role@role:owner
  membership:acme/OWNER/owner#member@user:ada

  // cleo is an analyst in acme, and manages events in sales.
  team:acme#membership@membership:acme/MEMBER/analyst
  team:acme#rank_member@membership:acme/MEMBER/analyst#member
  membership:acme/MEMBER/analyst#role@role:analyst
  membership:acme/MEMBER/analyst#member@user:cleo
  team:sales#membership@membership:sales/MEMBER/events
  team:sales#rank_member@membership:sales/MEMBER/events#member
  membership:sales/MEMBER/events#role@role:events
  membership:sales/MEMBER/events#member@user:cleo

  // ben owns sales, but has no role set.
  team:sales#membership@membership:sales/OWNER/=
  team:sales#rank_owner@membership:sales/OWNER/=#member
  membership:sales/OWNER/=#member@user:ben

  // dev has, in emea, a role that sales owns.
  team:emea#membership@membership:emea/MEMBER/events
  membership:emea/MEMBER/events#role@role:events
  membership:emea/MEMBER/events#member@user:dev

  // eve is an admin of support, with the owner's role.
  team:support#membership@membership:support/ADMIN/owner
  team:support#rank_admin@membership:support/ADMIN/owner#member
  membership:support/ADMIN/owner#role@role:owner
  membership:support/ADMIN/owner#member@user:eve

  // finn is left over in a team that is gone.
  team:ghost#membership@membership:ghost/OWNER/owner
  team:ghost#rank_owner@membership:ghost/OWNER/owner#member
  membership:ghost/OWNER/owner#role@role:owner
  membership:ghost/OWNER/owner#member@user:finn

  pbac:graph#format@pbac_value:1
  pbac:graph#complete@pbac_value:1
  pbac:backfilling#format@pbac_value:1
assertions:
  assertTrue:
    # A role gives what it holds, to its members.
    - team:sales#eventtype_read@user:cleo
    # An organization can be asked about as a team.
    - team:acme#team_update@user:ada
    # The direct parent's membership counts.
    - team:sales#team_update@user:ada
    - team:emea#eventtype_read@user:cleo
    # The two memberships can be told apart, for questions that need all of several.
    - team:sales#own_eventtype_read@user:cleo
    - team:sales#parent_insights_read@user:cleo
    # Without a role, a member still has a rank.
    - team:sales#rank_owner@user:ben
    # A role of another team grants where a membership points at it.
    - team:emea#eventtype_read@user:dev
    # *.* is a permission of its own.
    - team:acme#all_permissions@user:ada
    # Where PBAC is off, ranks show: the team's own, and the parent's.
    - team:support#legacy_admin@user:eve
    - team:support#legacy_owner@user:ada
    # A complete graph of this format is ready.
    - pbac:graph#ready@pbac_value:1
  assertFalse:
    # A role gives nothing else, and nothing to others.
    - team:sales#team_update@user:cleo
    - team:sales#eventtype_read@user:eve
    # A child's membership does not count in its parent.
    - team:acme#eventtype_read@user:cleo
    # Nor does a grandparent's.
    - team:emea#team_update@user:ada
    - team:emea#insights_read@user:cleo
    # Neither of cleo's memberships holds both permissions.
    - team:sales#own_insights_read@user:cleo
    - team:sales#parent_eventtype_read@user:cleo
    # Without a role, even an owner holds nothing.
    - team:sales#team_update@user:ben
    # Having a role gives nothing in the team that owns the role.
    - team:sales#eventtype_read@user:dev
    # No other grant implies *.*.
    - team:sales#all_permissions@user:cleo
    # Where PBAC is off, roles give nothing.
    - team:support#team_update@user:eve
    - team:support#team_update@user:ada
    # A rank is exact: it implies neither a higher one nor a lower.
    - team:support#legacy_owner@user:eve
    - team:support#legacy_admin@user:ada
    # Where PBAC is on, ranks give nothing.
    - team:sales#legacy_owner@user:ben
    # A team with neither mark denies both ways.
    - team:ghost#team_update@user:finn
    - team:ghost#legacy_owner@user:finn
    # A graph is not ready during its first backfill, or for another format.
    - pbac:backfilling#ready@pbac_value:1
    - pbac:graph#ready@pbac_value:2
