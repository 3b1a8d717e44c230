import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';

const TARGETS = readdirSync(new URL('../../fuzz/targets', import.meta.url));

// The fuzzer is not run here, so nothing else would show a target that the code has outgrown.
test.each(TARGETS)('the fuzzing target %s takes its seeds', async (file) => {
  const { seeds, fuzz } = await import(`../../fuzz/targets/${file.replace('.ts', '')}.ts`);
  const inputs = await seeds();
  expect(inputs.length).toBeGreaterThan(0);
  for (const input of inputs) await fuzz(input);
});
