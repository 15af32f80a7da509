package agentcli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/trace-attest/trace/agent"
	"github.com/trace-attest/trace/agent/api"
	"github.com/trace-attest/trace/agent/mcp"
	"github.com/trace-attest/trace/internal/cli"
	"github.com/trace-attest/trace/internal/door"
	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/record"
)

const (
	defaultListen = "127.0.0.1:8640"
	stoppedReason = "the agent was told to stop"
)

func runCommand() *cobra.Command {
	var s settings
	cmd := &cobra.Command{
		Use:   "run CLAIMS --out DIR (-- SERVER [ARGS] | --upstream URL)",
		Short: "Stand between an MCP client and its server: enforce, record and sign",
		Example: `  trace-agent run --config agent.yaml --out records -- npx my-mcp-server /data
  trace-agent run --config agent.yaml --out records --listen 8640 --upstream http://127.0.0.1:3000/mcp`,
		RunE: func(cmd *cobra.Command, server []string) error {
			switch err := s.load(cmd.Flags()); {
			case err != nil:
				return err
			case len(server) > 0 && cmd.ArgsLenAtDash() != 0:
				return cli.Usage(cmd, errors.New("put -- before the server's command"))
			case (len(server) > 0) == (s.Session.Upstream != ""):
				return cli.Usage(cmd, errors.New("name one server: a command after --, or --upstream URL"))
			case len(server) > 0 && cmd.Flags().Changed("listen"):
				return cli.Usage(cmd, errors.New("--listen needs --upstream; a server's command is served on standard input and output"))
			case len(server) > 0:
				return s.runStdio(cmd, server)
			}
			return s.listen(cmd, func(a *agent.Agent, config agent.SessionConfig, access agent.Access) (front, error) {
				return mcp.NewProxy(a, config, access, s.Session.Upstream)
			})
		},
	}
	s.register(cmd.Flags())
	cmd.Flags().StringVar(&s.Session.Upstream, "upstream", "", "`URL` of a streamable HTTP server")
	s.Session.register(cmd.Flags())
	return cmd
}

func serveCommand() *cobra.Command {
	var s settings
	cmd := &cobra.Command{
		Use:     "serve CLAIMS --out DIR",
		Short:   "Offer sessions over a local HTTP API, for agents without MCP",
		Example: "  trace-agent serve --config agent.yaml --out records --listen unix:/run/trace/agent.sock",
		Args:    cli.Args(0, 0, "only flags"),
		RunE: func(cmd *cobra.Command, _ []string) error {
			if err := s.load(cmd.Flags()); err != nil {
				return err
			}
			return s.listen(cmd, func(a *agent.Agent, config agent.SessionConfig, access agent.Access) (front, error) {
				return api.New(a, config, access)
			})
		},
	}
	s.register(cmd.Flags())
	s.Session.register(cmd.Flags())
	return cmd
}

// live runs use with a started agent, and a context that a signal ends.
func (s *settings) live(cmd *cobra.Command, use func(context.Context, *agent.Agent, agent.SessionConfig) error) error {
	s.EnforcementMode = cmp.Or(s.EnforcementMode, string(record.Enforce))
	// Otherwise a write to a client that has gone would kill us, before the record.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)
	// The gates outlive a signal, since requests that are under way still need them.
	gates, closeGates := context.WithCancel(cmd.Context())
	defer closeGates()
	config, err := s.sessionConfig(gates, cmd)
	if err != nil {
		return err
	}
	return s.withAgent(cmd, func(a *agent.Agent) error {
		ctx, stop := signal.NotifyContext(cmd.Context(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
		defer stop()
		return use(ctx, a, config)
	})
}

func (s *settings) runStdio(cmd *cobra.Command, command []string) error {
	if _, err := exec.LookPath(command[0]); err != nil {
		return fmt.Errorf("cannot start the server: %w", err)
	}
	// The arguments stay out of the transcript, since they often hold secrets.
	s.Session.ServerIdentity = cmp.Or(s.Session.ServerIdentity, "stdio:"+filepath.Base(command[0]))
	return s.live(cmd, func(ctx context.Context, a *agent.Agent, config agent.SessionConfig) error {
		session, err := a.Open(config)
		if err != nil {
			return err
		}
		server := exec.Command(command[0], command[1:]...)
		server.Stderr = cmd.ErrOrStderr()
		runErr := mcp.Stdio{In: cmd.InOrStdin(), Out: cmd.OutOrStdout(), Server: server, OnError: config.OnError}.Run(ctx, session)
		reason := "the connection ended"
		switch {
		case runErr != nil:
			reason = runErr.Error()
		case ctx.Err() != nil:
			reason = stoppedReason
		}
		if _, err := session.Close(reason); err != nil {
			return errors.Join(runErr, err)
		}
		if errors.Is(runErr, mcp.ErrServerExited) {
			return cli.Failure(runErr)
		}
		return runErr
	})
}

// A front is a handler whose sessions end with it.
type front interface {
	http.Handler
	Close(reason string) error
}

func (s *settings) listen(cmd *cobra.Command, open func(*agent.Agent, agent.SessionConfig, agent.Access) (front, error)) error {
	access, err := s.Session.access()
	if err != nil {
		return err
	}
	listener, err := door.Listen(s.Session.Listen, access.Token != "")
	if err != nil {
		return input.Named("--listen", err)
	}
	defer listener.Close()
	return s.live(cmd, func(ctx context.Context, a *agent.Agent, config agent.SessionConfig) error {
		// Find a folder that cannot be made now, and not at the first call.
		if err := os.MkdirAll(config.Dir, 0o755); err != nil {
			return err
		}
		handler, err := open(a, config, access)
		if err != nil {
			return err
		}
		note(cmd, "listening on %s", listener.Addr())
		err = door.Serve(ctx, listener, handler)
		return errors.Join(err, handler.Close(stoppedReason))
	})
}

func (s *sessionSettings) access() (access agent.Access, err error) {
	if s.MaxSessions <= 0 || s.IdleTimeout <= 0 {
		return access, errors.New("--max-sessions and --idle-timeout must be above zero")
	}
	access = agent.Access{MaxSessions: s.MaxSessions, IdleTimeout: s.IdleTimeout}
	if s.TokenFile != "" {
		access.Token, err = input.Load(s.TokenFile, limits.Name, parseToken)
	}
	return access, err
}

func parseToken(data []byte) (string, error) {
	const shortest = 16
	data, err := input.Text(data)
	token := strings.TrimSpace(string(data))
	if err == nil && (len(token) < shortest || strings.ContainsFunc(token, func(r rune) bool { return r <= ' ' || r > '~' })) {
		err = fmt.Errorf("want one token of %d or more ASCII characters; make one with: openssl rand -hex 32", shortest)
	}
	return token, err
}
