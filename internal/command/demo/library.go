// Package demo is a sample legacy API, and a walk of it that shows what the
// proxy cures. It uses nothing of the proxy but its address.
package demo

import (
	"cmp"
	"container/heap"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
)

// Books is the size of the collection.
const Books = 10000

type book struct {
	ID     int     `json:"id"`
	Title  string  `json:"title"`
	Status string  `json:"status"`
	Price  float64 `json:"price"`
}

type comparison func(a, b *book) int

var columns = map[string]comparison{
	"id":     func(a, b *book) int { return cmp.Compare(a.ID, b.ID) },
	"title":  func(a, b *book) int { return cmp.Compare(a.Title, b.Title) },
	"status": func(a, b *book) int { return cmp.Compare(a.Status, b.Status) },
	"price":  func(a, b *book) int { return cmp.Compare(a.Price, b.Price) },
}

type library []*book

// NewLibrary returns an API that pages as many real ones do: it has no limits,
// adds no tiebreaker, and its $after is an offset.
func NewLibrary() http.Handler {
	random := rand.New(rand.NewPCG(1, 2))
	pick := func(words string) string {
		list := strings.Fields(words)
		return list[random.IntN(len(list))]
	}
	l := make(library, Books)
	for i := range l {
		l[i] = &book{
			ID:     i + 1,
			Title:  "The " + pick("Silent Last Hidden Broken Golden Distant Paper Winter") + " " + pick("River Archive Garden Signal Harbour Index Orchard Lantern"),
			Status: pick("available lent reserved"),
			Price:  float64(199+50*random.IntN(100)) / 100,
		}
	}
	mux := http.NewServeMux()
	mux.HandleFunc("GET /api/books", l.list)
	mux.HandleFunc("GET /api/books/id/{id}", l.one)
	return mux
}

type envelope struct {
	Value    []*book `json:"value"`
	NextLink string  `json:"nextLink,omitempty"`
}

func answer(w http.ResponseWriter, status int, body any) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	e := json.NewEncoder(w)
	e.SetEscapeHTML(false)
	_ = e.Encode(body) // the client has gone
}

func (l library) one(w http.ResponseWriter, r *http.Request) {
	found := []*book{}
	if id, _ := strconv.Atoi(r.PathValue("id")); id >= 1 && id <= len(l) {
		found = l[id-1 : id]
	}
	answer(w, http.StatusOK, envelope{Value: found})
}

func (l library) list(w http.ResponseWriter, r *http.Request) {
	params := r.URL.Query()
	size, offset, order, err := readQuery(params)
	if err != nil {
		answer(w, http.StatusBadRequest, map[string]any{"error": map[string]any{"code": "BadRequest", "message": err.Error(), "status": 400}})
		return
	}
	end := min(offset+size, len(l))
	page := envelope{Value: l.first(end, order)[offset:]}
	if end < len(l) {
		params.Set("$after", strconv.Itoa(end))
		page.NextLink = "http://" + r.Host + r.URL.Path + "?" + strings.NewReplacer("%24", "$", "+", "%20").Replace(params.Encode())
	}
	answer(w, http.StatusOK, page)
}

func readQuery(params url.Values) (size, offset int, order comparison, err error) {
	size = Books
	for name := range params {
		n, notNumber := strconv.Atoi(params.Get(name))
		switch {
		case name == "$first" && notNumber == nil && n > 0:
			size = min(n, Books)
		case name == "$after" && notNumber == nil && n >= 0:
			offset = min(n, Books)
		case name != "$orderby" && strings.HasPrefix(name, "$"):
			return 0, 0, nil, fmt.Errorf("the sample API does not understand this %s", name)
		}
	}
	order, err = readOrder(cmp.Or(params.Get("$orderby"), "id"))
	return size, offset, order, err
}

func readOrder(text string) (comparison, error) {
	var steps []comparison
	for term := range strings.SplitSeq(text, ",") {
		name, direction, _ := strings.Cut(strings.TrimSpace(term), " ")
		step := columns[name]
		if step == nil {
			return nil, fmt.Errorf("the sample API has no column %q", name)
		}
		if strings.EqualFold(strings.TrimSpace(direction), "desc") {
			step = func(a, b *book) int { return columns[name](b, a) }
		}
		steps = append(steps, step)
	}
	return func(a, b *book) (order int) {
		for i := 0; i < len(steps) && order == 0; i++ {
			order = steps[i](a, b)
		}
		return order
	}, nil
}

// first returns the first n books as PostgreSQL's top-N heapsort would. Which of
// the books that tie stay in the heap depends on n, so it differs from page to page.
func (l library) first(n int, order comparison) []*book {
	kept := &lastOnTop{slices.Clone(l[:n]), order}
	heap.Init(kept)
	for _, b := range l[n:] {
		if order(b, kept.books[0]) < 0 {
			kept.books[0] = b
			heap.Fix(kept, 0)
		}
	}
	sorted := make([]*book, n)
	for i := range slices.Backward(sorted) {
		sorted[i] = heap.Pop(kept).(*book)
	}
	return sorted
}

type lastOnTop struct {
	books []*book
	order comparison
}

func (h *lastOnTop) Len() int           { return len(h.books) }
func (h *lastOnTop) Less(i, j int) bool { return h.order(h.books[i], h.books[j]) > 0 }
func (h *lastOnTop) Swap(i, j int)      { h.books[i], h.books[j] = h.books[j], h.books[i] }
func (h *lastOnTop) Push(b any)         { h.books = append(h.books, b.(*book)) }

func (h *lastOnTop) Pop() any {
	last := h.books[len(h.books)-1]
	h.books = h.books[:len(h.books)-1]
	return last
}
