// simple-odata-server on nedb, as its README sets it up. /items serves the rows
// of a JSON array, with no limit, no tiebreaker and no next link.
//
// Usage: node simple-odata.js ROWS_FILE
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { promisify } from "node:util";
import Datastore from "nedb";
import ODataServer from "simple-odata-server";
import adapter from "simple-odata-server-nedb";

const db = new Datastore({ inMemoryOnly: true });
await promisify(db.insert.bind(db))(JSON.parse(readFileSync(process.argv[2])));

const model = {
  namespace: "shop",
  entityTypes: {
    Item: {
      _id: { type: "Edm.String", key: true },
      id: { type: "Edm.Int32" },
      status: { type: "Edm.String" },
      rank: { type: "Edm.Int32" },
      price: { type: "Edm.Decimal" },
    },
  },
  entitySets: { items: { entityType: "shop.Item" } },
};

const server = createServer().listen(0, "127.0.0.1");
await once(server, "listening");
const url = `http://127.0.0.1:${server.address().port}`;
const odata = ODataServer(url).model(model).adapter(adapter((_, done) => done(null, db)));
server.on("request", odata.handle.bind(odata));
console.log(`listening on ${url}`);
