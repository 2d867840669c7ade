package importer

import (
	"fmt"
	"strings"
)

// service is an OData entity data model, whether it came as XML or as JSON.
type service struct {
	v2         bool
	namespaces map[string]string // by alias, and by their own name
	types      map[string]*structure
	underlying map[string]string // the primitive type of each type definition
	members    []member
	abilities  map[string]*abilities // by annotation target
}

func newService() *service {
	return &service{namespaces: map[string]string{}, types: map[string]*structure{},
		underlying: map[string]string{}, abilities: map[string]*abilities{}}
}

// structure is an entity type or a complex type. All type names are resolved.
type structure struct {
	base        string
	key         []string
	properties  []property
	collections []property // navigation properties that lead to many entities
}

type property struct {
	name, of   string
	notNull    bool
	unsortable bool
}

type memberKind int

const (
	entitySet memberKind = iota
	singleton
	operation
)

// member is a child of an entity container.
type member struct {
	kind     memberKind
	name, of string
	target   string // its name in annotations
}

const capabilities = "Org.OData.Capabilities.V1"

// annotation is a term's value, as far as the terms that matter here need.
type annotation struct {
	term    string
	isFalse bool                        // the value itself, or a record's Sortable
	paths   func(field string) []string // a list of properties in a record
}

func (s *service) annotate(target string, an annotation) {
	dot := strings.LastIndexByte(an.term, '.')
	// A document may use an alias that it never declares. Another vocabulary that it does declare is not ours.
	if namespace := s.namespaces[an.term[:max(dot, 0)]]; namespace != "" && namespace != capabilities {
		return
	}
	switch an.term[dot+1:] {
	case "SortRestrictions":
		s.abilitiesOf(target).merge(&abilities{
			noSort:         an.isFalse,
			unsortable:     an.paths("NonSortableProperties"),
			ascendingOnly:  an.paths("AscendingOnlyProperties"),
			descendingOnly: an.paths("DescendingOnlyProperties"),
		})
	case "TopSupported", "SkipSupported":
		s.abilitiesOf(target).merge(&abilities{noTopOrSkip: an.isFalse})
	}
}

func (s *service) abilitiesOf(target string) *abilities {
	head, tail, nested := strings.Cut(target, "/")
	if target = s.resolve(head); nested {
		target += "/" + tail
	}
	if s.abilities[target] == nil {
		s.abilities[target] = new(abilities)
	}
	return s.abilities[target]
}

func (s *service) declare(namespace, alias string) {
	s.namespaces[namespace] = namespace
	if alias != "" {
		s.namespaces[alias] = namespace
	}
}

// resolve replaces the alias in a qualified name with its namespace.
func (s *service) resolve(name string) string {
	if dot := strings.LastIndexByte(name, '.'); dot > 0 {
		if namespace, ok := s.namespaces[name[:dot]]; ok && namespace != name[:dot] {
			return namespace + name[dot:]
		}
	}
	return name
}

const maxInheritance = 64

// inherit returns the named type with all that its base types give it.
// missing names the type in that line that the document does not define.
func (s *service) inherit(name string) (whole structure, missing string, err error) {
	var line []*structure
	for next := name; next != ""; next = line[len(line)-1].base {
		if len(line) == maxInheritance {
			return whole, "", fmt.Errorf("the base types of %q form a ring, or are more than %d deep", name, maxInheritance)
		}
		if s.types[next] == nil {
			missing = next
			break
		}
		line = append(line, s.types[next])
	}
	for i := len(line) - 1; i >= 0; i-- {
		if len(line[i].key) > 0 {
			whole.key = line[i].key
		}
		whole.properties = append(whole.properties, line[i].properties...)
		whole.collections = append(whole.collections, line[i].collections...)
	}
	return whole, missing, nil
}

// edmKinds has the primitive types whose order and literals the rules' types match.
var edmKinds = map[string]string{
	"Edm.Byte": "int", "Edm.SByte": "int", "Edm.Int16": "int", "Edm.Int32": "int", "Edm.Int64": "int",
	"Edm.Decimal": "decimal", "Edm.Double": "decimal", "Edm.Single": "decimal",
	"Edm.DateTime": "datetime", "Edm.DateTimeOffset": "datetime", "Edm.Date": "date",
	"Edm.Guid": "guid", "Edm.Boolean": "bool", "Edm.String": "string",
}
