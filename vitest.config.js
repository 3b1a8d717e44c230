import { defineConfig } from 'vitest/config';

/** Ends the run with one plain line, for logs and scripts. */
const totals = {
  onTestRunEnd(modules, errors) {
    const count = (state) =>
      modules.flatMap(({ children }) => [...children.allTests(state)]).length;
    const broken = errors.length + modules.filter((module) => module.errors().length > 0).length;
    console.log(
      `${count('passed')} passed, ${count('failed') + broken} failed, ${count('skipped')} skipped`,
    );
  },
};

/** These talk over sockets, whose time-outs a starved process would miss. */
const LOOPBACK = ['overlay', 'station', 'web', 'cli'].map((folder) => `test/${folder}/*.test.ts`);

const INSTALLED = 'test/package/installed.test.ts';

export default defineConfig({
  test: {
    reporters: ['default', totals],
    projects: [
      {
        test: {
          name: 'quick',
          // Files share their workers, and so the modules that are loaded and the code that is compiled.
          isolate: false,
          include: ['test/**/*.test.ts'],
          exclude: ['test/lab/**', 'test/pim/**', INSTALLED, ...LOOPBACK],
          testTimeout: 240_000,
          hookTimeout: 60_000,
          maxWorkers: '100%',
        },
      },
      { test: { name: 'loopback', include: LOOPBACK, testTimeout: 120_000, maxWorkers: '100%' } },
      {
        test: {
          name: 'lab',
          isolate: false,
          include: ['test/lab/*.test.ts'],
          // One lab at a time, and after the rest, so that nothing starves its agents.
          fileParallelism: false,
          sequence: { groupOrder: 1 },
          testTimeout: 150_000,
          hookTimeout: 60_000,
        },
      },
      {
        test: {
          name: 'package',
          include: [INSTALLED],
          sequence: { groupOrder: 2 },
          testTimeout: 400_000,
          hookTimeout: 400_000,
        },
      },
      {
        test: {
          name: 'pim',
          include: [process.env.PIM === 'all' ? 'test/pim/*.test.ts' : 'test/pim/chain.test.ts'],
          fileParallelism: false,
          sequence: { groupOrder: 3 },
          testTimeout: 240_000,
          hookTimeout: 300_000,
        },
      },
    ],
  },
});
