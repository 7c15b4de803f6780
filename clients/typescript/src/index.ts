export { ForbiddenError, requireAllPermissions, requireAnyPermission, requirePermission } from "./require.js";
export { PermissionCheckService, type Options } from "./service.js";
export { PbacError } from "./transport.js";
export type { Id, MembershipRole, Permission, Register, Resource, TeamPermissions } from "./types.js";
