package cli

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"pagegate/internal/request/graphql"
	"pagegate/internal/request/paging"
	"pagegate/internal/request/policy"
	"pagegate/internal/wire/header"
	"pagegate/internal/wire/query"
	"pagegate/rules"
)

func newExplainCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "explain URL",
		Short: "Show what the rules do with a request",
		Long: `Show the rule that a GET matches, each change with its reason, and the upstream request or
the refusal. Nothing is sent. A refusal is an answer like any other, so it exits with 0.`,
		Example: `  pagegate explain '/api/books?$orderby=status&$first=-1'
  pagegate explain -H 'Prefer: odata.maxpagesize=9999' https://api.example.com/odata/Items`,
		Args: cobra.ExactArgs(1),
	}
	file, headers := rulesFlag(cmd), headerFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		fields, err := parseHeaders(*headers)
		if err != nil {
			return err
		}
		path, rawQuery := paging.SplitTarget(query.EscapeLink(args[0]))
		if !strings.HasPrefix(path, "/") {
			return usageError{errors.New("the URL must start with /, http:// or https://")}
		}
		r, err := loadRules(*file)
		if err != nil {
			return err
		}
		explainer{cmd.OutOrStdout(), r}.explain(paging.Request{Path: path, Query: rawQuery, Header: fields})
		return nil
	}
	return cmd
}

type explainer struct {
	out   io.Writer
	rules *rules.Rules
}

func (e explainer) say(label, format string, args ...any) {
	fmt.Fprintf(e.out, "%-10s%s\n", label, fmt.Sprintf(format, args...))
}

func (e explainer) explain(req paging.Request) {
	m := e.rules.Match(req.Path)
	req.Path = m.Path
	sent, observed, refusal := req, e.rules.Settings().Observe, paging.RefuseMatch(&m)
	switch {
	case m.Route != nil:
		d := paging.Decide(req, m, new(paging.Plan))
		e.rule(m, d.Intent)
		if observed, refusal = d.Observed, d.Refusal; d.Plan != nil {
			sent = d.Plan.Request
		}
	case m.Target == policy.GraphQLAPI:
		e.say("Rule", "the GraphQL endpoint of upstream %s", m.Upstream.Name)
		var planned graphql.Request
		var rewrites []paging.Rewrite
		planned, rewrites, refusal = graphql.Plan(graphql.Request{Query: req.Query}, m.Upstream.GraphQL, e.rules.Settings().Limits.MaxBatchParts)
		if observed = m.Upstream.GraphQL.Route.Observe; !observed {
			sent.Query = planned.Query
		}
		e.changes(rewrites)
	case m.Target == policy.Batch:
		e.say("Rule", "a batch: each request in it gets its own rule")
	default:
		e.say("Rule", "none: no route matches this path")
	}
	if refusal != nil {
		e.say("Refused", "%d %s: %s", refusal.Status, http.StatusText(refusal.Status), refusal.Message)
	}
	if observed {
		e.say("Observed", "under mode: observe all of this is only counted, and the request passes unchanged")
	}
	if observed || refusal == nil {
		e.upstream(m.Upstream, sent)
	}
}

func (e explainer) rule(m policy.Match, plan *paging.Plan) {
	route := m.Route
	e.say("Rule", "%s (path %s, upstream %s, dialect %s)", route.Name, route.Path, route.Upstream.Name, route.Dialect.Name)
	if m.Target == policy.Member {
		e.say("", "This path is no collection to page, so it passes.")
		return
	}
	e.say("Limits", "default %d, maximum %d, key %v", route.DefaultSize, route.MaxSize, route.Key)
	if plan == nil {
		return
	}
	e.say("Paging", "%s: page %d, at most %d rows", plan.Paging, plan.Number(), plan.Limit)
	if slices.Contains(plan.Unchecked, "keyset-fallback") {
		e.say("", "Keyset is not safe for this order: each sort column needs a type, and not-null or nulls.")
	}
	e.changes(plan.Rewrites)
}

func (e explainer) changes(rewrites []paging.Rewrite) {
	for _, r := range rewrites {
		e.say("Change", "%s: %s", r.Kind, r)
	}
}

func (e explainer) upstream(u *policy.Upstream, req paging.Request) {
	replica := u.Replicas[0]
	url := replica.Scheme() + "://" + replica.Host + replica.BasePath + req.Path
	if req.Query != "" {
		url += "?" + req.Query
	}
	e.say("Upstream", "GET %s", url)
	for _, f := range req.Header {
		if !slices.ContainsFunc([]string{"Prefer", "Accept", "Range", "OData-Version", "OData-MaxVersion"}, f.Is) {
			f = header.Field{Name: f.Name, Value: "(as given)"} // it may be a credential
		}
		e.say("", "%s: %s", f.Name, f.Value)
	}
}
