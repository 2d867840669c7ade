package standin

import (
	"cmp"
	"encoding/base64"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"
)

// RESTOptions describes a plain JSON API.
type RESTOptions struct {
	// The names of its parameters, empty for one that it lacks. It has at most
	// one of Offset, Page and Cursor.
	Size, Offset, Page, Cursor, Sort, Direction string
	// FirstPage is the number of the first page. Note that it is 0 when unset.
	FirstPage int
	// SortStyle is suffix (the default: `a desc,b`), prefix (`-a,b`), dotted
	// (`a.desc,b`), repeated (`sort=a,desc&sort=b`) or paired (`sort=a,b` with
	// `direction=desc,asc`).
	SortStyle string
	// Rows is the dotted path of the array. Empty means the body itself.
	Rows string
	// Next is the dotted path of the next link, which is null on the last
	// page. Empty means the Link header.
	Next string
	// NoLinks leaves the next link out altogether.
	NoLinks bool
	// Total is the dotted path of the row count, or header:Name. Under
	// header:Content-Range it has the form 0-9/100. Empty means none.
	Total string
	// Cap is the size of a page when none or a larger one is asked for.
	Cap int
	// Unpaged returns the whole collection, in no order, whatever is asked.
	Unpaged bool
}

// REST is a plain JSON API. A parameter named after a column filters by
// equality, and any other that it does not know is refused.
func REST(table *Table, options RESTOptions) http.Handler {
	if options.Rows == "" && (options.Next != "" || (options.Total != "" && !strings.HasPrefix(options.Total, "header:"))) {
		panic("standin: a bare array has no place for a link or a total; set Rows")
	}
	refuse := func(message string) any { return object{"detail": message} }
	return api{refuse: refuse, answer: rest{options, table}.answer}
}

type rest struct {
	RESTOptions
	table *Table
}

func (a rest) answer(r *http.Request, ps params, header http.Header) (any, error) {
	once := ps
	if a.SortStyle == "repeated" {
		once = ps.without(a.Sort)
	}
	unknownErr := once.allow(append([]string{a.Size, a.Offset, a.Page, a.Cursor, a.Sort, a.Direction}, a.table.columns...)...)
	order, orderErr := a.order(ps)
	size, sizeErr := ps.natural(a.Size, unlimited)
	size = min(size, cmp.Or(a.Cap, unlimited))
	offset, offsetErr := a.offset(ps, size)
	if err := cmp.Or(unknownErr, orderErr, sizeErr, offsetErr); err != nil {
		return nil, err
	}
	if a.Unpaged {
		order, offset, size = nil, 0, unlimited
	}

	all := a.table.read(a.where(ps), order)
	rows, more := window(all, offset, size)
	var body any = project(rows, a.table.columns, plainJSON)
	envelope := object{}
	if a.Rows != "" {
		place(envelope, a.Rows, body)
		body = envelope
	}
	var next any
	if more && size > 0 {
		next = a.link(r, ps, offset+size, size)
	}
	switch {
	case a.NoLinks:
	case a.Next != "":
		place(envelope, a.Next, next)
	case next != nil:
		header.Set("Link", fmt.Sprintf(`<%s>; rel="next"`, next))
	}
	switch name, inHeader := strings.CutPrefix(a.Total, "header:"); {
	case inHeader && name == "Content-Range" && len(rows) == 0:
		header.Set(name, fmt.Sprintf("*/%d", len(all)))
	case inHeader && name == "Content-Range":
		header.Set(name, fmt.Sprintf("%d-%d/%d", offset, offset+len(rows)-1, len(all)))
	case inHeader:
		header.Set(name, strconv.Itoa(len(all)))
	case name != "":
		place(envelope, name, len(all))
	}
	return body, nil
}

func (a rest) where(ps params) predicate {
	filters := slices.DeleteFunc(ps.without(a.Size, a.Offset, a.Page, a.Cursor, a.Sort, a.Direction),
		func(p param) bool { return a.table.types[p.name] == "" })
	return func(row Row) truth {
		return truthOf(!slices.ContainsFunc(filters, func(p param) bool { return fmt.Sprint(row[p.name]) != p.value }))
	}
}

const cursorPrefix = "row:"

// offset is the number of rows before the page, however the API is told it.
func (a rest) offset(ps params, size int) (int, error) {
	if cursor, ok := ps.find(a.Cursor); ok {
		text, decodeErr := base64.RawURLEncoding.DecodeString(cursor.value)
		digits, ours := strings.CutPrefix(string(text), cursorPrefix)
		offset, err := strconv.ParseUint(digits, 10, 31)
		if decodeErr != nil || !ours || err != nil {
			return 0, errors.New("Invalid cursor.")
		}
		return int(offset), nil
	}
	if ps.has(a.Page) {
		page, err := ps.natural(a.Page, 0)
		if err != nil || page < a.FirstPage {
			return 0, errors.New("Invalid page.")
		}
		return (page - a.FirstPage) * min(size, 1<<31), nil
	}
	return ps.natural(a.Offset, 0)
}

// link leads to the page at offset. It is nil if the API cannot name that page.
func (a rest) link(r *http.Request, ps params, offset, size int) any {
	var name, value string
	switch {
	case a.Cursor != "":
		name, value = a.Cursor, base64.RawURLEncoding.EncodeToString([]byte(cursorPrefix+strconv.Itoa(offset)))
	case a.Page != "":
		name, value = a.Page, strconv.Itoa(a.FirstPage+offset/size)
	case a.Offset != "":
		name, value = a.Offset, strconv.Itoa(offset)
	default:
		return nil
	}
	return ps.without(name).link(r, name+"="+value)
}

// place sets the member at a dotted path, making the objects on the way.
func place(in object, path string, value any) {
	name, below, nested := strings.Cut(path, ".")
	if !nested {
		in[name] = value
		return
	}
	if in[name] == nil {
		in[name] = object{}
	}
	place(in[name].(object), below, value)
}
