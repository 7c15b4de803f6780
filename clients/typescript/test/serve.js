import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";

export const inRepository = (path) => fileURLToPath(new URL(`../../../${path}`, import.meta.url));

export const recorded = (name) => readFileSync(inRepository(`testdata/calcom/${name}`), "utf8").trim().split("\n").map((line) => JSON.parse(line));

/** Starts a real `pbac-check serve`, and returns the variables that reach it. */
export async function serve(source) {
  const PBAC_API_KEY = "test-key";
  const child = spawn(inRepository("bin/pbac-check"), ["serve", "--json", "--listen=127.0.0.1:0", `--source=${inRepository(source)}`], {
    env: { PBAC_API_KEY },
    stdio: ["ignore", "ignore", "pipe"],
  });
  const [line] = await once(createInterface({ input: child.stderr }), "line");
  const PBAC_URL = `http://${JSON.parse(line).address}`;
  while (!(await fetch(`${PBAC_URL}/readyz`)).ok) await sleep(20);
  return { env: { PBAC_URL, PBAC_API_KEY }, stop: () => child.kill() };
}

/** Starts a loopback server for one test, and returns its URL. */
export async function listen(t, handler) {
  const server = createServer(handler).listen(0, "127.0.0.1");
  await once(server, "listening");
  t.after(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}
