import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "node:test";
import { inRepository, serve } from "./serve.js";

const client = inRepository("clients/typescript");

test("the tarball works in an empty project, with types from another profile", async (t) => {
  const project = mkdtempSync(join(tmpdir(), "pbac-"));
  const pbac = await serve("demo/calcom");
  t.after(() => {
    pbac.stop();
    rmSync(project, { recursive: true });
  });
  const run = (command, ...args) => execFileSync(command, args, { cwd: project, encoding: "utf8", env: { ...process.env, ...pbac.env } });
  const write = (name, text) => writeFileSync(join(project, name), text);

  write("package.json", '{"type": "module"}');
  // The other test files import dist meanwhile, so it is not built again.
  const tarball = run("npm", "pack", "--silent", "--ignore-scripts", client).trim();
  run("npm", "install", "--offline", "--no-audit", "--no-fund", `./${tarball}`);
  write("ask.js", `import { PermissionCheckService } from "@pbac-graph/client";
    console.log(await new PermissionCheckService().checkPermission({ userId: 1, teamId: 2, permission: "team.update" }));`);
  assert.equal(run("node", "ask.js"), "true\n");

  symlinkSync(join(client, "node_modules/@types"), join(project, "node_modules/@types"));
  write("cruzjs.ts", run(inRepository("bin/pbac-sync"), "registry", "--profile=cruzjs", "--typescript"));
  write("typed.ts", `import { requirePermission } from "@pbac-graph/client";
    import { usePermission } from "@pbac-graph/client/react";
    import type { Permission } from "./cruzjs.js";
    declare module "@pbac-graph/client" { interface Register { permission: Permission } }
    void requirePermission({ userId: "a", teamId: "b", permission: "org:read" });
    usePermission("b", "org:read");
    // @ts-expect-error
    usePermission("b", "team.update");`);
  run(join(client, "node_modules/.bin/tsc"), "--strict", "--noEmit", "--skipLibCheck", "--module", "nodenext", "typed.ts");
});

test("the React entry point cannot reach the key", () => {
  for (const [file, imports] of [["react.js", ["react", "./store.js"]], ["store.js", []]]) {
    const code = readFileSync(join(client, "dist", file), "utf8");
    assert.deepEqual([...code.matchAll(/from "(.+)"/g)].map((match) => match[1]), imports);
    assert.doesNotMatch(code, /PBAC_|process\./);
  }
});
