// An OData service as odata-v4-pg makes one: /NAME serves the table NAME, with
// no limit, no tiebreaker and no next link.
//
// Usage: node odata-pg.js DATABASE_URL
import { createServer } from "node:http";
import odata from "odata-v4-pg";
import pg from "pg";

const pool = new pg.Pool({ connectionString: process.argv[2] });

async function read(target) {
  const [, table, options] = target.match(/^\/(\w+)(?:\?(.*))?$/) ?? [];
  if (!table) throw new Error("no such collection");
  // The library decodes literals itself, so it gets the query as it came.
  const query = odata.createQuery(options || "$skip=0");
  return (await pool.query(query.from(table), query.parameters)).rows;
}

const server = createServer(async (request, response) => {
  response.setHeader("Content-Type", "application/json");
  try {
    response.end(JSON.stringify({ value: await read(request.url) }));
  } catch (error) {
    response.statusCode = 400;
    response.end(JSON.stringify({ error: { code: "BadRequest", message: `${error.message} in ${request.url}` } }));
  }
});
server.listen(0, "127.0.0.1", () => console.log(`listening on http://127.0.0.1:${server.address().port}`));
