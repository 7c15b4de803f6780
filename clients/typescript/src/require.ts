import { type InTeam, PermissionCheckService } from "./service.js";
import type { Permission } from "./types.js";

/** A denial, with its status under the names that web frameworks look for. */
export class ForbiddenError extends Error {
  override readonly name = "ForbiddenError";
  readonly status = 403;
  readonly statusCode = 403;

  constructor(readonly permissions: readonly Permission[]) {
    super("Forbidden");
  }

  /** For frameworks whose handlers return or throw a Response. */
  toResponse(): Response {
    return new Response(this.message, { status: this.status });
  }
}

type Several = InTeam & { permissions: readonly Permission[] };

/** Throws a {@link ForbiddenError} unless the user holds the permission. */
export function requirePermission({ permission, ...where }: InTeam & { permission: Permission }, service?: PermissionCheckService): Promise<void> {
  return requireAllPermissions({ ...where, permissions: [permission] }, service);
}

/** Throws a {@link ForbiddenError} unless the user holds all the permissions. */
export async function requireAllPermissions(question: Several, service = new PermissionCheckService()): Promise<void> {
  if (!(await service.checkPermissions(question))) throw new ForbiddenError(question.permissions);
}

/** Throws a {@link ForbiddenError} unless the user holds one of the permissions. */
export async function requireAnyPermission(question: Several, service = new PermissionCheckService()): Promise<void> {
  if (!(await service.checkAnyPermission(question))) throw new ForbiddenError(question.permissions);
}
