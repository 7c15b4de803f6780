# Intellicon CRM: one PostgreSQL schema per tenant. A role's JSON columns say
# which actions it allows, on which records, and with which fields.
version: 1
name: intellicon

tenants:
  schema_prefix: tenant_
  active_status: active
  admin_level: 100
  created_by: created_by
  assigned_to: assigned_to

tables:
  roles:
    name: roles
    columns:
      id: id
      name: name
      level: level
      permissions: permissions
      record_access: record_access
      field_permissions: field_permissions
  users:
    name: users
    columns:
      id: id
      email: email
      role: role_id
      department: department_id
      manager: manager_id
      status: status
      deleted: deleted_at
  team_members:
    name: team_members
    aliases: [user_teams]
    columns: {team: team_id, user: user_id}

resources:
  contacts: &actions [view, create, edit, delete, export, import]
  accounts: *actions
  products: *actions
  leads: *actions
  opportunities: *actions
  deals: *actions
  tasks: *actions
  reports: *actions
  users: [view, create, edit, delete, export, import, invite]
  roles: *actions
  settings: *actions
  admin: *actions
  targets: *actions
  gamification: *actions
  notifications: *actions
  projects: *actions
  support: *actions
  customer_success: *actions
