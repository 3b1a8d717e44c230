import { z } from 'zod';
import { incidentSchema } from '../../report/incident.ts';
import { warningSchema } from '../../report/warning.ts';
import * as views from '../views.ts';
import { BASE, type Route } from './route.ts';

type Json = Record<string, unknown>;

/** These are described once, and referred to. */
const NAMED = {
  Incident: views.incidentView,
  ReportedIncident: incidentSchema,
  Agent: views.agentView,
  Flow: views.flowView,
  Tree: views.treeView,
  Warning: warningSchema,
  Error: z.object({ error: z.string().describe('The cause; for a bad query, by its field') }),
};

/** OpenAPI 3.1, from the schemas that check each request and type each answer. */
export function describe(routes: readonly Route[], version: string): Json {
  const registry = z.registry<{ id: string }>();
  for (const [id, schema] of Object.entries(NAMED)) registry.add(schema, { id });
  const paths: Record<string, Json> = {};
  for (const { name, summary, method = 'GET', path, query, params, body, answer } of routes) {
    const answerId = `${name.charAt(0).toUpperCase()}${name.slice(1)}Answer`;
    if (!('fileName' in answer)) registry.add(answer.clone(), { id: answerId });
    const operation = {
      operationId: name,
      summary,
      parameters: [...parametersOf(params, 'path'), ...parametersOf(query, 'query')],
      ...(body && { requestBody: { required: true, content: asJson(inputOf(body)) } }),
      responses: {
        200: {
          description: summary,
          content: 'fileName' in answer ? { [answer.type]: {} } : asJson({ $ref: uriOf(answerId) }),
        },
        '4XX': { description: 'Refused', content: asJson({ $ref: uriOf('Error') }) },
      },
    };
    const url = BASE + path.replace(/:(\w+)/g, '{$1}');
    paths[url] = { ...paths[url], [method.toLowerCase()]: operation };
  }
  const { schemas } = z.toJSONSchema(registry, { uri: uriOf, io: 'input' });
  for (const schema of Object.values(schemas)) {
    delete schema.$id;
    delete schema.$schema;
  }
  return {
    openapi: '3.1.0',
    info: { title: 'hpmm station', version },
    security: [{ token: [] }, {}],
    paths,
    components: { schemas, securitySchemes: { token: { type: 'http', scheme: 'bearer' } } },
  };
}

function parametersOf(fields: z.ZodType | undefined, place: 'path' | 'query'): Json[] {
  const { properties = {}, required = [] } = fields ? inputOf(fields) : {};
  return Object.entries(properties).map(([name, schema]) => ({
    name,
    in: place,
    required: required.includes(name),
    ...(typeof schema === 'object' && schema.description && { description: schema.description }),
    schema,
  }));
}

function inputOf(schema: z.ZodType): z.core.JSONSchema.BaseSchema {
  const json: z.core.JSONSchema.BaseSchema = z.toJSONSchema(schema, { io: 'input' });
  delete json.$schema;
  return json;
}

function asJson(schema: Json): Json {
  return { 'application/json': { schema } };
}

function uriOf(id: string): string {
  return `#/components/schemas/${id}`;
}
