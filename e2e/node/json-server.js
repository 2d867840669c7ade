// json-server with its usual middleware, compression included, on a free port.
//
// Usage: node json-server.js DB_FILE
import jsonServer from "json-server";

const server = jsonServer
  .create()
  .use(jsonServer.defaults({ logger: false }), jsonServer.router(process.argv[2]))
  .listen(0, "127.0.0.1", () => console.log(`listening on http://127.0.0.1:${server.address().port}`));
