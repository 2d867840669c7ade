// Reads a whole Dataverse collection with dynamics-web-api, and prints the rows.
//
// Usage: node retrieve-all.js SERVER_URL REQUEST_JSON
import { DynamicsWebApi } from "dynamics-web-api";

const api = new DynamicsWebApi({
  serverUrl: process.argv[2],
  dataApi: { version: "9.2" },
  onTokenRefresh: async () => "a-test-token",
});
const { value } = await api.retrieveAll(JSON.parse(process.argv[3]));
console.log(JSON.stringify({ rows: value }));
