package rules

import "pagegate/internal/request/policy"

// Overrides are settings from outside a file that win over it, also when it is loaded again.
type Overrides struct {
	// Mode stands for the mode under defaults. "observe" also wins over those of routes and clients, so that nothing is enforced.
	Mode string
	// CursorSecrets go before those of the file.
	CursorSecrets []string
}

func (l *loader) overrideDefaultMode(root setting) {
	if l.rules.overrides.Mode == "" {
		return
	}
	if l.defaults == nil {
		l.defaults = layer{}
	}
	l.defaults["mode"] = setting{&node{kind: scalarNode, text: l.rules.overrides.Mode}, l, "the mode from outside the file", root.line}
}

func (l *loader) overrideRouteModes() {
	for _, route := range l.rules.settings.Routes {
		route.Observe = route.Observe || l.rules.overrides.Mode == string(policy.Observe)
	}
}
