import type { z } from 'zod';

/** A request that is not served. It is answered as `{"error": message}`. */
export class Refusal extends Error {
  constructor(
    readonly statusCode: number,
    message: string,
  ) {
    super(message);
  }
}

/** Part of a request, or else a 400 that names each field that is wrong. */
export function checked<T>(schema: z.ZodType<T>, given: unknown): T {
  const result = schema.safeParse(given);
  if (result.success) return result.data;
  const reasons = result.error.issues.flatMap((issue) =>
    issue.code === 'unrecognized_keys'
      ? issue.keys.map((key) => `${key}: there is no such field`)
      : `${String(issue.path[0] ?? 'body')}: ${issue.message}`,
  );
  throw new Refusal(400, [...new Set(reasons)].join('; '));
}
