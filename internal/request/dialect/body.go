package dialect

import (
	"bytes"
	"errors"
	"fmt"
	"iter"
	"slices"

	"github.com/cespare/xxhash/v2"

	"pagegate/internal/wire/cursor"
	"pagegate/internal/wire/header"
	"pagegate/internal/wire/jsonobject"
	"pagegate/internal/wire/page"
	"pagegate/internal/wire/query"
)

// Body is the body of a read whose API pages there. Its parameters join those of
// the URL in one Query, and a fetch is written back into it, so no pager knows of it.
type Body struct {
	ID uint64 // a hash of all that is not a parameter, which picks the rows

	dialect *Dialect
	root    jsonobject.Value // absent in a form
	params  []Param
}

// member is a place in a JSON body that holds a parameter, or leads to some.
type member struct {
	name     string
	param    string // "" if it only leads on
	role     Role
	children []*member
}

// placed are the roles that a fetch writes into a JSON body.
var placed = []Role{Size, Skip, PageNo, Token, Sort, Direction}

func bodyMembers(d *Dialect, spellings Spellings) *member {
	root := new(member)
	add := func(name string, role Role) {
		at := root
		path, _ := page.ParsePath(name) // a name that is not a path is one for the URL alone
		for _, step := range path {
			if at.child([]byte(step)) == nil {
				at.children = append(at.children, &member{name: step})
			}
			at = at.child([]byte(step))
		}
		if at != root && at.param == "" {
			at.param, at.role = name, role
		}
	}
	for _, role := range append(placed, Volatile) {
		for _, name := range spellings[role] {
			add(name, role)
		}
	}
	for _, mark := range slices.Concat(d.Forbid, d.NoPage, d.Group) {
		add(mark.Name, Other)
	}
	return root
}

func (m *member) child(name []byte) *member {
	if i := slices.IndexFunc(m.children, func(c *member) bool { return bytes.EqualFold([]byte(c.name), name) }); i >= 0 {
		return m.children[i]
	}
	return nil
}

// MaxParams bounds the work on a hostile query, and maxValue that on a parameter in a body.
const MaxParams, maxValue = 8192, 64 << 10

var errManyParams = fmt.Errorf("it has more than %d parameters", MaxParams)

// FormType is the media type of a form.
const FormType = "application/x-www-form-urlencoded"

// ReadBody reads a JSON object or a form.
func (d *Dialect) ReadBody(contentType string, raw []byte) (b *Body, err error) {
	b = &Body{dialect: d}
	// curl calls whatever it sends a form.
	if header.MediaType(contentType) == FormType && !bytes.HasPrefix(bytes.TrimSpace(raw), []byte("{")) {
		return b, b.readForm(raw)
	}
	if b.root, err = jsonobject.Parse(raw); err != nil {
		return nil, err
	}
	return b, b.read(d.members, b.root)
}

// maxForm bounds a form, which is copied as a query is.
const maxForm = 1 << 20

func (b *Body) readForm(raw []byte) error {
	if len(raw) > maxForm {
		return fmt.Errorf("a form can have at most %d bytes", maxForm)
	} else if bytes.Count(raw, []byte("&")) >= MaxParams {
		return errManyParams
	}
	b.params = b.dialect.Parse(string(bytes.TrimSpace(raw))).params
	for i := range b.params {
		b.params[i].InBody = true
	}
	return nil
}

// membersOf yields all members of an object. Their names are decoded, unless they are too long to be a parameter's.
func membersOf(object jsonobject.Value) iter.Seq2[[]byte, jsonobject.Value] {
	return func(yield func([]byte, jsonobject.Value) bool) {
		var name []byte
		room := make([]byte, 0, 64)
		for element := range object.Elements() {
			switch {
			case name == nil && len(element.Value) > maxValue:
				name = element.Value
			case name == nil:
				name = element.AppendText(room)
			case !yield(name, element):
				return
			default:
				name = nil
			}
		}
	}
}

// read takes the parameters out of an object. Servers differ in which of two
// members they heed, and in whether the case of a name matters, so neither may be left to them.
func (b *Body) read(at *member, object jsonobject.Value) error {
	if !object.IsObject() {
		return errors.New("an object is expected where the paging parameters belong")
	}
	seen := map[uint64]bool{}
	for name, v := range membersOf(object) {
		id, m := xxhash.Sum64(name), at.child(name)
		var err error
		switch {
		case seen[id]:
			err = fmt.Errorf("the member %.64q is given twice", name)
		case len(seen) == MaxParams:
			err = errManyParams
		case m == nil:
			b.ID += cursor.Mix(id, xxhash.Sum64(v.Value))
		case m.name != string(name):
			err = fmt.Errorf("the member %q must be spelled %q", name, m.name)
		case v.IsNull():
		case m.param == "":
			err = b.read(m, v)
		default:
			err = b.lift(m, v)
		}
		if seen[id] = true; err != nil {
			return err
		}
	}
	return nil
}

func (b *Body) lift(m *member, v jsonobject.Value) error {
	switch {
	case len(v.Value) > maxValue:
		return fmt.Errorf("the member %q has more than %d bytes", m.name, maxValue)
	case m.role == Sort:
		return b.liftOrder(m, v)
	}
	b.add(m.role, m.param, v.Text())
	return nil
}

func (b *Body) add(role Role, name, text string) {
	b.params = append(b.params, Param{Param: query.NewParam(name, query.Escape(text)), Role: role, InBody: true})
}

// rivals returns the roles that say the same as one.
func rivals(role Role) []Role {
	switch role {
	case Other, Volatile:
		return nil
	case First, Size:
		return []Role{First, Size}
	case OrderBy:
		return []Role{OrderBy, Sort}
	case Skip, PageNo, Token:
		return []Role{Skip, PageNo, Token, After, Carry}
	}
	return []Role{role}
}

// Join returns a URL's query with the body's parameters. A link comes back with
// the body of the first page, so the URL wins. It also returns the name of a parameter that has lost.
func (b *Body) Join(url Query) (q Query, lost string) {
	if q = url; b == nil {
		return q, ""
	}
	q.params = slices.Clip(q.params)
	for _, p := range b.params {
		if url.Has(rivals(p.Role)...) {
			lost = p.Name
		} else {
			q.params, q.roles = append(q.params, p), q.roles|1<<p.Role
		}
	}
	return q, lost
}

// Len returns about the length of what Write appends.
func (b *Body) Len() int { return len(b.root.Value) + 1024 }

// Write appends the body of a fetch to dst, and returns the raw query that is left for its URL.
func (b *Body) Write(dst []byte, fetch Query) (body []byte, rawQuery string) {
	url := fetch.InURL().Without(placed...).String()
	if b.root.Absent() {
		fetch.params = slices.DeleteFunc(slices.Clone(fetch.params), func(p Param) bool { return !p.InBody && !slices.Contains(placed, p.Role) })
		return append(dst, fetch.String()...), url
	}
	return b.write(dst, b.dialect.members, b.root, fetch), url
}

var emptyObject = jsonobject.Value{Value: []byte("{}")}

// write copies an object byte for byte, but for the members that the fetch has changed.
func (b *Body) write(dst []byte, at *member, object jsonobject.Value, fetch Query) []byte {
	dst = append(dst, '{')
	empty, copied, missing := len(dst), len("{"), slices.Clone(at.children)
	for name, v := range membersOf(object) {
		start, m := v.Start-object.Start, at.child(name)
		lead := object.Value[copied:start] // the comma and the name
		if len(dst) == empty && copied > len("{") {
			_, lead, _ = bytes.Cut(lead, []byte(","))
		}
		dst, copied = b.writeMember(dst, lead, m, v, fetch), start+len(v.Value)
		missing = slices.DeleteFunc(missing, func(other *member) bool { return other == m })
	}
	for _, m := range missing {
		lead := append(quoted(m.name), ':')
		if len(dst) > empty {
			lead = append([]byte{','}, lead...)
		}
		dst = b.writeMember(dst, lead, m, jsonobject.Value{}, fetch)
	}
	return append(dst, object.Value[copied:]...)
}

// writeMember appends a lead and its value, or neither. The value that the client sent may be absent.
func (b *Body) writeMember(dst, lead []byte, m *member, own jsonobject.Value, fetch Query) []byte {
	text := []byte(own.Value)
	switch {
	case m == nil:
	case m.param != "":
		text = b.valueOf(m, own, fetch)
	case own.IsObject():
		return b.write(append(dst, lead...), m, own, fetch)
	default:
		if made := b.write(nil, m, emptyObject, fetch); len(made) > len("{}") {
			text = made
		}
	}
	if len(text) == 0 {
		return dst
	}
	return append(append(dst, lead...), text...)
}

// valueOf returns the JSON that a member has in a fetch, or nothing.
func (b *Body) valueOf(m *member, own jsonobject.Value, fetch Query) []byte {
	d, params := b.dialect, fetch.Only(m.role).params
	changed := slices.ContainsFunc(params, func(p Param) bool { return !p.InBody })
	switch {
	case !slices.Contains(placed, m.role), len(params) > 0 && !changed, len(params) == 0 && own.IsEmpty():
		return own.Value
	case len(params) == 0 || m.param != d.Names[m.role]:
		return nil
	case m.role == Sort:
		return b.orderJSON(own, fetch)
	}
	text := params[0].Value()
	if n, ok := query.Int(text); ok && fmt.Sprint(n) == text && (m.role != Token || d.AfterKey) && !own.IsString() {
		return []byte(text)
	}
	return quoted(text)
}
