-- Prints wrk's totals for the harness. There is no response hook: with one, wrk
-- would copy every body, on the core that it shares with the origin.
function done(summary, latency)
   local e = summary.errors
   io.write(string.format(
      'totals {"Requests":%d,"Bytes":%d,"Microseconds":%d,"P99":%d,"Refused":%d,"Broken":%d}\n',
      summary.requests, summary.bytes, summary.duration, latency:percentile(99),
      e.status, e.connect + e.read + e.write + e.timeout))
end
