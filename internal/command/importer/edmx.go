package importer

import (
	"bytes"
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
)

// The XML form of $metadata. Names match in any XML namespace, so that one set
// of types reads every version. Lower-case attributes are SAP's.
type (
	xmlEdmx struct {
		Version  string `xml:",attr"`
		Includes []struct {
			Namespace string `xml:",attr"`
			Alias     string `xml:",attr"`
		} `xml:"Reference>Include"`
		Schemas []xmlSchema `xml:"DataServices>Schema"`
	}
	xmlSchema struct {
		Namespace       string `xml:",attr"`
		Alias           string `xml:",attr"`
		EntityType      []xmlType
		ComplexType     []xmlType
		EntityContainer []xmlContainer
		TypeDefinition  []struct {
			Name           string `xml:",attr"`
			UnderlyingType string `xml:",attr"`
		}
		Association []struct {
			Name string `xml:",attr"`
			End  []struct {
				Role         string `xml:",attr"`
				Type         string `xml:",attr"`
				Multiplicity string `xml:",attr"`
			}
		}
		Annotations []struct {
			Target     string `xml:",attr"`
			Qualifier  string `xml:",attr"`
			Annotation []xmlValue
		}
	}
	xmlType struct {
		Name     string `xml:",attr"`
		BaseType string `xml:",attr"`
		Key      []struct {
			Name string `xml:",attr"` // the path, even where an Alias stands beside it
		} `xml:"Key>PropertyRef"`
		Property []struct {
			Name     string `xml:",attr"`
			Type     string `xml:",attr"`
			Nullable string `xml:",attr"`
			Sortable string `xml:"sortable,attr"`
		}
		NavigationProperty []struct {
			Name         string `xml:",attr"`
			Type         string `xml:",attr"`
			Relationship string `xml:",attr"`
			ToRole       string `xml:",attr"`
			Annotation   []xmlValue
		}
	}
	xmlContainer struct {
		Name           string `xml:",attr"`
		Default        string `xml:"IsDefaultEntityContainer,attr"`
		EntitySet      []xmlMember
		Singleton      []xmlMember
		FunctionImport []xmlMember
		ActionImport   []xmlMember
	}
	xmlMember struct {
		Name       string `xml:",attr"`
		EntityType string `xml:",attr"`
		Type       string `xml:",attr"`
		Pageable   string `xml:"pageable,attr"`
		Topable    string `xml:"topable,attr"`
		Annotation []xmlValue
	}
	// xmlValue is an annotation, or a field of its record.
	xmlValue struct {
		Term        string     `xml:",attr"`
		Qualifier   string     `xml:",attr"`
		Property    string     `xml:",attr"`
		BoolAttr    string     `xml:"Bool,attr"`
		BoolElement string     `xml:"Bool"`
		Fields      []xmlValue `xml:"Record>PropertyValue"`
		Paths       []string   `xml:"Collection>PropertyPath"`
	}
)

func decodeEdmx(text []byte) (*xmlEdmx, error) {
	dec := xml.NewDecoder(bytes.NewReader(text))
	// The text is UTF-8 by now, whatever its declaration says.
	dec.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) { return r, nil }
	var doc *xmlEdmx
	for {
		token, err := dec.Token()
		if errors.Is(err, io.EOF) {
			if doc == nil {
				return nil, errUnknownKind
			}
			return doc, nil
		}
		if root, ok := token.(xml.StartElement); ok {
			switch name := root.Name.Local; {
			case doc != nil:
				line, _ := dec.InputPos()
				return nil, fmt.Errorf("line %d: <%s> stands after the end of the document", line, name)
			case name == "service" || name == "feed":
				return nil, errServiceDocument
			case strings.EqualFold(name, "html"):
				return nil, errors.New("this is a web page; if it is a sign-in page, give credentials with -H 'Authorization: ...'")
			case name != "Edmx":
				return nil, fmt.Errorf("its root element is <%s>, and that of $metadata is <Edmx>", name)
			}
			doc = new(xmlEdmx)
			err = dec.DecodeElement(doc, &root)
		}
		if err != nil {
			return nil, err
		}
	}
}

func readXML(text []byte) (*service, error) {
	doc, err := decodeEdmx(text)
	if err != nil {
		return nil, err
	}
	s := newService()
	s.v2 = !strings.HasPrefix(strings.TrimSpace(doc.Version), "4") // V1 to V3 all say 1.0
	for _, include := range doc.Includes {
		s.declare(include.Namespace, include.Alias)
	}
	hasDefault := false
	for _, schema := range doc.Schemas {
		s.declare(schema.Namespace, schema.Alias)
		hasDefault = hasDefault || slices.ContainsFunc(schema.EntityContainer, xmlContainer.isDefault)
	}
	ends := doc.manyEnds()
	for _, schema := range doc.Schemas {
		// Before V4 an alias belongs to its schema, and many schemas call themselves Self.
		s.declare(schema.Namespace, schema.Alias)
		s.addSchema(schema, ends)
		for _, c := range schema.EntityContainer {
			s.addContainer(schema.Namespace, c, hasDefault && !c.isDefault())
		}
	}
	return s, nil
}

func (c xmlContainer) isDefault() bool { return c.Default == "true" || c.Default == "1" }

// end is one side of a V2 association.
type end struct{ association, role string }

// manyEnds returns the entity type at each end that holds many entities.
func (doc *xmlEdmx) manyEnds() map[end]string {
	ends, scope := map[end]string{}, newService()
	for _, schema := range doc.Schemas {
		scope.declare(schema.Namespace, schema.Alias)
		for _, association := range schema.Association {
			for _, e := range association.End {
				if e.Multiplicity == "*" {
					ends[end{schema.Namespace + "." + association.Name, e.Role}] = scope.resolve(e.Type)
				}
			}
		}
	}
	return ends
}

func (s *service) addSchema(schema xmlSchema, ends map[end]string) {
	for _, t := range slices.Concat(schema.EntityType, schema.ComplexType) {
		s.addType(schema.Namespace+"."+t.Name, t, ends)
	}
	for _, definition := range schema.TypeDefinition {
		s.underlying[schema.Namespace+"."+definition.Name] = definition.UnderlyingType
	}
	for _, group := range schema.Annotations {
		if group.Qualifier == "" {
			s.annotateXML(group.Target, group.Annotation)
		}
	}
}

func (s *service) addType(name string, t xmlType, ends map[end]string) {
	st := &structure{base: s.resolve(t.BaseType)}
	s.types[name] = st
	for _, ref := range t.Key {
		st.key = append(st.key, ref.Name)
	}
	for _, p := range t.Property {
		st.properties = append(st.properties,
			property{name: p.Name, of: s.resolve(p.Type), notNull: isFalse(p.Nullable), unsortable: isFalse(p.Sortable)})
	}
	for _, nav := range t.NavigationProperty {
		of := ends[end{s.resolve(nav.Relationship), nav.ToRole}]
		if inner, many := strings.CutPrefix(nav.Type, "Collection("); many {
			of = strings.TrimSuffix(inner, ")")
		}
		if of != "" {
			st.collections = append(st.collections, property{name: nav.Name, of: s.resolve(of)})
			s.annotateXML(name+"/"+nav.Name, nav.Annotation)
		}
	}
}

// addContainer adds its members. URLs name those of a V2 container other than the default one in full.
func (s *service) addContainer(namespace string, c xmlContainer, qualified bool) {
	add := func(kind memberKind, members []xmlMember) {
		for _, m := range members {
			target := namespace + "." + c.Name + "/" + m.Name
			if qualified {
				m.Name = c.Name + "." + m.Name
			}
			s.members = append(s.members, member{kind, m.Name, s.resolve(cmp.Or(m.EntityType, m.Type)), target})
			s.annotateXML(target, m.Annotation)
			if isFalse(m.Pageable) || isFalse(m.Topable) {
				s.abilitiesOf(target).wholeOnly = true
			}
		}
	}
	add(entitySet, c.EntitySet)
	add(singleton, c.Singleton)
	add(operation, slices.Concat(c.FunctionImport, c.ActionImport))
}

func (s *service) annotateXML(target string, annotations []xmlValue) {
	for _, v := range annotations {
		if v.Qualifier != "" { // it holds only for some clients
			continue
		}
		s.annotate(target, annotation{
			term:    v.Term,
			isFalse: v.isFalse() || v.field("Sortable").isFalse(),
			paths: func(field string) []string {
				paths := v.field(field).Paths
				for i := range paths {
					paths[i] = strings.TrimSpace(paths[i])
				}
				return paths
			},
		})
	}
}

func (v xmlValue) field(name string) xmlValue {
	for _, f := range v.Fields {
		if f.Property == name {
			return f
		}
	}
	return xmlValue{}
}

func (v xmlValue) isFalse() bool { return isFalse(v.BoolAttr) || isFalse(v.BoolElement) }

func isFalse(boolean string) bool {
	boolean = strings.TrimSpace(boolean)
	return strings.EqualFold(boolean, "false") || boolean == "0"
}
