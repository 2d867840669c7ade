package rules

import (
	"cmp"
	"crypto/sha256"
	"maps"
	"math"
	"net/netip"
	"regexp"
	"slices"
	"strings"
	"time"

	"pagegate/internal/request/ledger"
	"pagegate/internal/request/policy"
	"pagegate/internal/wire/header"
)

// clientsDraft holds the top-level settings on clients until all of the file is read.
type clientsDraft struct{ sources, budget, store, named setting }

func (l *loader) addClients(d clientsDraft) {
	c := &l.rules.settings.Clients
	c.Other, c.ByID = &policy.Client{Name: policy.OtherClients}, map[string]*policy.Client{}
	if d.sources.isSet() {
		c.Sources = d.sources.idSources()
	}
	if d.budget.isSet() {
		c.Other.Budget = d.budget.budget()
	}
	if d.named.isSet() {
		for name, s := range d.named.entries {
			c.Named = append(c.Named, l.addClient(name, s))
		}
		// Else a header could claim a network, and the limits that go with it.
		maps.DeleteFunc(c.ByID, func(id string, _ *policy.Client) bool {
			_, isNetwork := parseNetwork(id)
			return isNetwork
		})
	}
	if d.store.isSet() {
		c.Store, _ = d.store.scalar()
		if err := ledger.CheckURL(c.Store); c.Store != "" && err != nil {
			d.store.errorf("%v; write it such as redis://127.0.0.1:6379, or rediss://:${PASSWORD}@host:6379/0 with the password escaped", err)
		}
	}
	for _, secret := range l.secrets {
		key := sha256.Sum256([]byte("pagegate client id\x00" + secret))
		c.Keys = append(c.Keys, key[:])
	}
	if c.Keys == nil {
		c.Keys = [][]byte{nil}
		if slices.ContainsFunc(c.Sources, func(s policy.IDSource) bool { return s.Secret }) {
			d.sources.warnf("without cursor-secrets the hash of a credential has no key, so a weak one could be guessed from a log; add a secret")
		}
	}
}

// These tell such headers by their names.
var (
	holdsCredential = regexp.MustCompile(`(?i)authoriz|authentic|cookie|key|token|secret|passw|credential|session|jwt|signature|assertion|auth$`)
	holdsAddress    = regexp.MustCompile(`(?i)(-|client)ip$|-(remote|client|external)-addr(ess)?$`)
)

func (s setting) idSources() (sources []policy.IDSource) {
	for _, item := range s.list() {
		if n := len(sources); n > 0 && sources[n-1].Kind == policy.FromAddress {
			item.warnf("every request has an address, so this source is never used; put address last")
		}
		kind, name, _ := strings.Cut(item.string(), ":")
		switch name = strings.TrimSpace(name); {
		case kind == "address" && name == "":
			sources = append(sources, policy.IDSource{Kind: policy.FromAddress})
		case kind == "credential" && name == "":
			sources = append(sources, policy.IDSource{Kind: policy.FromHeader, Name: "Authorization", Secret: true})
		case kind == "header" && header.IsToken(name):
			sources = append(sources, policy.IDSource{Kind: policy.FromHeader, Name: name, Secret: holdsCredential.MatchString(name), Address: holdsAddress.MatchString(name)})
		case kind == "claim" && name != "":
			sources = append(sources, policy.IDSource{Kind: policy.FromClaim, Name: name})
		case item.kind == scalarNode:
			item.errorf("%q is not a source; use \"header:NAME\", \"claim:NAME\", credential or address", item.text)
		}
	}
	if len(sources) > 100 {
		s.errorf("it has more than 100 sources; keep those that requests have")
	}
	return sources
}

func (s setting) budget() (b policy.Budget) {
	if s.kind == scalarNode && s.text == "none" {
		return b
	}
	s.read(table{
		"rows": func(v setting) { b.Rows = v.int(1, 1e15-1) }, // the most that a RateLimit field can state
		"per":  func(v setting) { b.Per = v.duration(time.Second) },
	})
	if s.kind != scalarNode && (!s.has("rows") || !s.has("per")) {
		s.errorf("it needs both rows and per; write it such as {rows: 100000, per: 1m}, or write none")
	}
	return b
}

func (l *loader) addClient(name string, s setting) *policy.Client {
	c := &policy.Client{Name: name, Budget: l.rules.settings.Clients.Other.Budget}
	s.read(table{
		"ids":    func(v setting) { l.addIDs(c, v) },
		"budget": func(v setting) { c.Budget = v.budget() },
		"mode":   func(v setting) { c.Mode = oneOf(v, policy.Enforce, policy.Observe) },
		"max-page-size": func(v setting) {
			if c.MaxSize = v.size(); c.MaxSize < 0 {
				c.MaxSize = math.MaxInt32
			}
		},
	})
	switch {
	case name == policy.OtherClients || name == "":
		s.errorf("%q is what all clients without a name are counted as; choose another", policy.OtherClients)
	case !s.has("ids"):
		s.errorf("it has no ids; add those that client-id finds for it, such as ids: [nightly, 10.2.0.0/16]")
	case c.Budget.Rows > 0 && c.MaxSize > c.Budget.Rows && c.MaxSize < math.MaxInt32:
		s.warnf("its max-page-size is above its budget of %d rows, which is then the maximum; lower one or raise the other", c.Budget.Rows)
	}
	if l.rules.overrides.Mode == string(policy.Observe) {
		c.Mode = ""
	}
	return c
}

// addIDs never quotes an id, which may be a credential.
func (l *loader) addIDs(c *policy.Client, s setting) {
	all := &l.rules.settings.Clients
	onlyAddresses := all.Sources == nil || all.Sources[0].Kind == policy.FromAddress
	for _, item := range s.list() {
		id := item.string()
		network, isNetwork := parseNetwork(id)
		switch other := all.ByID[id]; {
		case id == "":
		case other != nil:
			item.errorf("the client %s has this id too; keep one", other.Name)
		case isNetwork:
			c.Networks = append(c.Networks, network)
		case onlyAddresses:
			item.warnf("this is not an address or a network, and client-id finds only addresses; add its source, such as client-id: [\"header:X-Team\", address]")
		}
		all.ByID[id] = cmp.Or(all.ByID[id], c)
	}
}

// parseNetwork takes an address for a network of one.
func parseNetwork(text string) (netip.Prefix, bool) {
	if addr, err := netip.ParseAddr(text); err == nil {
		return netip.PrefixFrom(addr, addr.BitLen()), true
	}
	network, err := netip.ParsePrefix(text)
	return network, err == nil
}
