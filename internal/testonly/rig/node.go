//go:build e2e || bench

package rig

import (
	"context"
	"encoding/json"
	"os/exec"
	"testing"
)

// NodeServer is a running server script of e2e/node.
type NodeServer struct {
	*Process
	URL string
}

// StartNode runs a server script, and waits until it says where it listens.
func StartNode(t testing.TB, script string, args ...string) *NodeServer {
	t.Helper()
	server := Start(t, node(context.Background(), t, script, args))
	return &NodeServer{server, server.Await(`listening on (\S+)\n`)[1]}
}

// RunNode runs a client script, and decodes the JSON that it prints.
func RunNode(t testing.TB, result any, script string, args ...string) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	must(t, json.Unmarshal(run(t, node(ctx, t, script, args)), result))
}

func node(ctx context.Context, t testing.TB, script string, args []string) *exec.Cmd {
	t.Helper()
	return exec.CommandContext(ctx, Program(t, "node"), append([]string{inRepository(t, "e2e/node/"+script)}, args...)...)
}
