# A pbac profile: where your tables keep memberships, and what roles may do.
# Edit it, then run:  pbac-sync doctor --profile THIS_FILE --source YOUR_DATABASE
# Every key is described in docs/profiles.md.
version: 1
name: myapp

# The values of your memberships' role column, highest first.
ranks: [owner, admin, member]

# A role that holds everything needs no mention under each permission.
roles:
  owner: {all: true}

# On the left, the part that a table or column plays. On the right, your name
# for it. Ids may be integers, text or UUIDs.
tables:
  teams:
    name: organizations
    columns:
      id: id
      # slug: slug            # lets --team take a slug
      # parent: parent_id     # members of the parent count here too
      # deleted: deleted_at   # a row with a value here grants nothing
  memberships:
    name: memberships
    columns:
      user: user_id
      team: organization_id
      rank: role
      # accepted: accepted    # false or null is a pending invitation
      # role: role_id         # with the two tables below, instead of rank

  # If roles and their grants are rows, map them and drop `roles` from the
  # permissions below. A grant is a permission's name, "project.*" or "*".
  # roles:
  #   name: roles
  #   columns: {id: id, name: name, team: organization_id}
  # grants:
  #   name: role_permissions
  #   columns: {role: role_id, permission: permission}

  # Lets --user take an email.
  # users:
  #   name: users
  #   columns: {id: id, email: email}

# Everything that can be asked, as resource.action.
permissions:
  project.read:
    description: See projects
    roles: [admin, member]
  project.update:
    description: Change a project
    depends_on: [project.read]
    roles: [admin]
  project.delete:
    description: Remove a project
    depends_on: [project.read]
