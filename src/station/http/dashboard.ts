import { readFile } from 'node:fs/promises';
import type { FastifyInstance } from 'fastify';
import { Refusal } from '../../http/refusal.ts';

const BUNDLE = new URL('../../../web/', import.meta.url);
const FILES = {
  'index.html': 'text/html; charset=utf-8',
  'main.js': 'text/javascript; charset=utf-8',
  'main.css': 'text/css; charset=utf-8',
  'icon.svg': 'image/svg+xml',
};

/** The page holds nothing of the network. It asks for the token when the API does. */
export function serveDashboard(server: FastifyInstance): void {
  for (const [file, type] of Object.entries(FILES)) {
    const path = file === 'index.html' ? '/' : `/${file}`;
    server.get(path, { config: { isPublic: true } }, async (_request, reply) => {
      const content = await readFile(new URL(file, BUNDLE)).catch(() => {
        throw new Refusal(500, 'the dashboard has not been built; run: npm run build');
      });
      return reply.type(type).send(content);
    });
  }
}
