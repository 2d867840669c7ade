package proxy

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"time"

	"pgregory.net/rapid"

	"pagegate/internal/testonly/standin"
)

// promiseWrite happens just before the upstream's request number Fetch. A delete
// or an update takes neighbours in the walk's order, so that it can take a whole seam.
type promiseWrite struct {
	Fetch      int
	Kind       string // insert, delete, or the column to update
	From, Rows int
}

func promiseWrites(t *rapid.T, c promiseCase) []promiseWrite {
	return rapid.SliceOfN(rapid.Custom(func(t *rapid.T) promiseWrite {
		fetch := rapid.IntRange(2, 3+c.Rows/c.Size).Draw(t, "fetch")
		position := min((fetch-1)*c.Size, c.Rows)
		return promiseWrite{
			Fetch: fetch,
			Kind:  promisePick(t, "kind", "delete", "delete", "delete", "insert", "insert", "insert", "tie", "price", "at", "name", "rank"),
			From:  max(0, position-promisePick(t, "rows back", 1, 2, 4, 5, 9, position, 0, -3)),
			Rows:  promisePick(t, "rows", 1, 2, 4, 5),
		}
	}), 1, 6).Draw(t, "writes")
}

func (c promiseCase) types() map[string]string {
	return map[string]string{"id": c.Key, "tie": "int", "price": "decimal", "at": "datetime", "name": "string", "rank": "int"}
}

// promiseData is a case's table, and its writer.
type promiseData struct {
	promiseCase
	table  *standin.Table
	random *rand.Rand
	keys   []int    // not yet used
	moved  sync.Map // the keys of rows that came, or whose sort values changed
}

func promiseNewData(c promiseCase) *promiseData {
	d := &promiseData{promiseCase: c, table: standin.NewTable([]string{"id"}, c.types(), nil), random: rand.New(rand.NewPCG(c.Seed, 0))}
	d.table.NullsLast, d.table.SQLServerGUIDs, d.table.Seed = c.NullsLast, true, c.Seed
	d.keys = d.random.Perm(100)
	for range c.Rows {
		d.table.Insert(d.newRow())
	}
	return d
}

// newRow has a tie of three values, a rank that is often null, and a distinct
// price, time and name, each of which suffers from one of the misreadings.
func (d *promiseData) newRow() standin.Row {
	key := d.keys[0]
	d.keys = d.keys[1:]
	distinct := key * 37 % 100
	text := func(n int) string { return fmt.Sprintf("k%02d%s", n, []string{"", "", "'s"}[n%3]) }
	return standin.Row{
		"id": map[string]any{
			"int": int64(key), "string": text(key), "guid": standin.GUID(fmt.Sprintf("%08x-d01c-ed11-b83e-%012x", key, key*7%100)),
		}[d.Key],
		"tie":   d.random.Int64N(3),
		"price": standin.Decimal(fmt.Sprintf("5.%02d", distinct)),
		"at":    time.Date(2020, 2, 29, 12, 0, 0, 0, time.UTC).Add(time.Duration(distinct) * 70 * time.Millisecond),
		"name":  text(distinct),
		"rank":  []any{nil, nil, int64(1), int64(2), int64(3)}[d.random.IntN(5)],
	}
}

func (d *promiseData) write(fetch int) {
	for _, w := range d.Writes {
		if w.Fetch == fetch {
			d.apply(w)
		}
	}
}

func (d *promiseData) apply(w promiseWrite) {
	if w.Kind == "insert" {
		for range w.Rows {
			row := d.newRow()
			d.moved.Store(row["id"], true)
			d.table.Insert(row)
		}
		return
	}
	rows := d.table.Sorted(d.Order)
	for _, row := range rows[min(w.From, len(rows)):min(w.From+w.Rows, len(rows))] {
		same := func(other standin.Row) bool { return other["id"] == row["id"] }
		if w.Kind == "delete" {
			d.table.Delete(same)
			continue
		}
		if strings.Contains(d.Order, w.Kind) {
			d.moved.Store(row["id"], true)
		}
		d.table.Update(same, w.Kind, d.newRow()[w.Kind])
	}
}

// steady returns the rows that were there throughout, with the same sort values.
func (d *promiseData) steady() []standin.Row {
	return slices.DeleteFunc(d.table.Sorted(d.Order), func(row standin.Row) bool {
		_, moved := d.moved.Load(row["id"])
		return moved
	})
}
