// The least that a script must do to block a page with a duplicate. It checks
// no order and adds no link.
async function check(r) {
    const reply = await r.subrequest('/origin' + r.uri, r.variables.args);
    if (reply.status !== 200) {
        return r.return(reply.status);
    }
    const rows = JSON.parse(reply.responseText).value;
    const seen = {};
    for (let i = 0; i < rows.length; i++) {
        if (seen[rows[i].id]) {
            return r.return(502, 'duplicate');
        }
        seen[rows[i].id] = true;
    }
    r.return(200, reply.responseBuffer);
}

export default { check };
