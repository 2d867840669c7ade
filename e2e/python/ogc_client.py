"""Walks each URL with OWSLib, and prints the ids of each walk. The library has no
pager: its users ask again with the parameters of the next link.

Usage: python ogc_client.py URL...
"""

import sys
from urllib.parse import parse_qsl, urljoin, urlsplit

from owslib.ogcapi.features import Features


def walk(url: str | None) -> list[int]:
    # With json_ it does not ask for the landing page, which is not part of a walk.
    api = Features(urljoin(url, "/"), json_='{"links": []}')
    ids = []
    while url:
        query = dict(parse_qsl(urlsplit(url).query))
        if order := query.get("sortby"):
            query["sortby"] = (order.removeprefix("-"), "desc" if order.startswith("-") else "asc")
        page = api.collection_items("items", **query)
        ids += [feature["id"] for feature in page["features"]]
        url = next((link["href"] for link in page["links"] if link["rel"] == "next"), None)
    return ids


print([walk(url) for url in sys.argv[1:]])
