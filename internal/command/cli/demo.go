package cli

import (
	"context"
	"net"
	"net/http"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"pagegate/internal/command/demo"
	"pagegate/proxy"
	"pagegate/rules"
)

// shippedUpstream is the url in the shipped rules that the sample API replaces.
const shippedUpstream = "http://127.0.0.1:5000"

func newDemoCommand(build Build) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Run the shipped rules before a built-in sample API",
		Long: `Start a sample legacy API with 10,000 books on a free port, and the proxy with the shipped rules
before it. Walk the books both ways, show the rows that were repeated and missed, and keep serving.`,
		Example: "  pagegate demo\n  pagegate demo --listen 127.0.0.1:8081 --admin-listen 127.0.0.1:9465",
		Args:    cobra.NoArgs,
	}
	run := newRunner(cmd, build, "error") // the demo speaks for itself
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			return err
		}
		api := &http.Server{Handler: demo.NewLibrary(), ReadHeaderTimeout: 10 * time.Second}
		go func() { _ = api.Serve(listener) }() // it ends with Close
		defer api.Close()

		direct := "http://" + listener.Addr().String()
		text := strings.Replace(build.ShippedRules, shippedUpstream, direct, 1) + "limits: {drain-delay: 0s} # no load balancer waits for the demo\n"
		r, err := rules.Parse("rules.yaml", []byte(text))
		if err != nil {
			return err
		}
		return run.serve(cmd.Context(), r, "", func(ctx context.Context, s *proxy.Server) error {
			return demo.Show(ctx, cmd.OutOrStdout(), direct, localURL(s.Addr()), localURL(s.AdminAddr()))
		})
	}
	return cmd
}

// localURL names a listener by an address that can be dialled.
func localURL(address string) string {
	if host, port, err := net.SplitHostPort(address); err == nil && net.ParseIP(host).IsUnspecified() {
		address = net.JoinHostPort("127.0.0.1", port)
	}
	return "http://" + address
}
