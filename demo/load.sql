-- Loads demo/calcom, mounted at /demo, into Cal.com's tables, and makes a database for SpiceDB.
ALTER TABLE "Membership" DISABLE TRIGGER membership_role_change_trigger;
COPY users (id, username, email) FROM '/demo/users.csv' CSV HEADER;
COPY "Team" (id, name, slug, "parentId", "isOrganization", "isPrivate") FROM '/demo/Team.csv' CSV HEADER;
COPY "TeamFeatures" ("teamId", "featureId", enabled, "assignedBy", "updatedAt") FROM '/demo/TeamFeatures.csv' CSV HEADER;
COPY "Role" (id, name, "teamId", type, "updatedAt") FROM '/demo/Role.csv' CSV HEADER;
COPY "RolePermission" (id, "roleId", resource, action) FROM '/demo/RolePermission.csv' CSV HEADER;
COPY "Membership" (id, "userId", "teamId", accepted, role, "customRoleId") FROM '/demo/Membership.csv' CSV HEADER;
ALTER TABLE "Membership" ENABLE TRIGGER membership_role_change_trigger;
SELECT setval('users_id_seq', 100), setval('"Team_id_seq"', 100), setval('"Membership_id_seq"', 100);

CREATE DATABASE spicedb;
