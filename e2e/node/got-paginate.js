// Walks a collection by its Link headers, and prints the rows and the number of pages.
//
// Usage: node got-paginate.js URL
import got from "got";

let pages = 0;
const countPage = (response) => {
  pages++;
  return response;
};
const rows = await got.paginate.all(process.argv[2], { retry: { limit: 0 }, hooks: { afterResponse: [countPage] } });
console.log(JSON.stringify({ rows, pages }));
