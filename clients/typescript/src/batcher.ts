import { type Connection, type Json, errorIn, isJson, post } from "./transport.js";

/** Far enough below the service's limits on a batch and on a body. */
const QUESTIONS_PER_REQUEST = 1000;

interface Batch {
  questions: Json[];
  reply: Promise<Json>;
}

/** By connection, not by instance: callers make a new service wherever they need one. */
const open = new Map<string, Batch>();

function endOfTick(): Promise<void> {
  return new Promise((resolve) => {
    (typeof setImmediate === "function" ? setImmediate : setTimeout)(() => {
      resolve();
    });
  });
}

/** Sends a check together with all others that are made in this tick. */
export async function check(connection: Connection, question: Json): Promise<boolean> {
  const key = JSON.stringify(connection);
  let batch = open.get(key);
  if (!batch || batch.questions.length === QUESTIONS_PER_REQUEST) {
    const questions: Json[] = [];
    const reply = endOfTick().then(() => {
      if (open.get(key)?.questions === questions) open.delete(key);
      return post(connection, "batch", { questions });
    });
    batch = { questions, reply };
    open.set(key, batch);
  }
  const position = batch.questions.push(question) - 1;
  const { answers } = await batch.reply;
  const answer: unknown = Array.isArray(answers) && answers.length === batch.questions.length ? answers[position] : undefined;
  if (!isJson(answer) || typeof answer.allowed !== "boolean") throw errorIn(answer);
  return answer.allowed;
}
