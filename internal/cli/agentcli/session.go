package agentcli

import (
	"context"
	"errors"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/trace-attest/trace/agent"
	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/internal/strictjson"
)

// sessionSettings are the settings that only live sessions use.
type sessionSettings struct {
	Listen             string                  `yaml:"listen"`
	Upstream           string                  `yaml:"upstream"`
	TokenFile          string                  `yaml:"token_file"`
	ServerIdentity     string                  `yaml:"server_identity"`
	KeepPayloads       bool                    `yaml:"keep_payloads"`
	Interval           time.Duration           `yaml:"interval"`
	CheckpointInterval time.Duration           `yaml:"checkpoint_interval"`
	IdleTimeout        time.Duration           `yaml:"idle_timeout"`
	MaxSessions        int                     `yaml:"max_sessions"`
	DataClasses        []string                `yaml:"data_classes"`
	Tools              map[string]toolSettings `yaml:"tools"`
}

type toolSettings struct {
	DataClass string         `yaml:"data_class"`
	Context   map[string]any `yaml:"context"` // whatever the policy reads
}

func (s *sessionSettings) register(set *pflag.FlagSet) {
	set.StringVar(&s.Listen, "listen", defaultListen, "`ADDR` for HTTP: PORT (on loopback), HOST:PORT or unix:PATH")
	set.StringVar(&s.TokenFile, "token-file", "", "`FILE` with the token that callers must send; needed off loopback")
	set.StringVar(&s.ServerIdentity, "server-identity", "", "`NAME` of the tool server, for the policy and the transcript")
	set.BoolVar(&s.KeepPayloads, "keep-payloads", false, "store arguments and results, so that an auditor can replay the policy")
	set.DurationVar(&s.Interval, "interval", 0, "issue a record this often, and not only at the end")
	set.DurationVar(&s.CheckpointInterval, "checkpoint-interval", agent.DefaultCheckpointInterval, "sign new entries this often")
	set.DurationVar(&s.IdleTimeout, "idle-timeout", agent.DefaultIdleTimeout, "end an HTTP session after this long without a request")
	set.IntVar(&s.MaxSessions, "max-sessions", agent.DefaultMaxSessions, "the most HTTP sessions open at once")
}

// sessionConfig opens the gates. They live until ctx ends.
func (s *settings) sessionConfig(ctx context.Context, cmd *cobra.Command) (agent.SessionConfig, error) {
	config := agent.SessionConfig{
		Dir:                s.Out,
		ServerIdentity:     s.Session.ServerIdentity,
		Tools:              map[string]agent.Tool{},
		DataClasses:        s.Session.DataClasses,
		KeepPayloads:       s.Session.KeepPayloads,
		CheckpointInterval: s.Session.CheckpointInterval,
		RecordInterval:     s.Session.Interval,
		OnRecord:           func(issued agent.Issued) { note(cmd, "signed %s: %s", describe(issued), recordPath(issued)) },
		OnError:            func(err error) { note(cmd, "%v", err) },
	}
	for name, tool := range s.Session.Tools {
		attributes, err := strictjson.Marshal(tool.Context)
		if err != nil {
			return config, input.Named("tools: "+name, err)
		}
		config.Tools[name] = agent.Tool{DataClass: tool.DataClass, Context: attributes.Bytes()}
	}
	// OAP comes last: it spends from a daily cap, which a later denial would waste.
	err := errors.Join(
		input.Named("opentrust", s.OpenTrust.addGate(ctx, cmd, s.dir, &config)),
		input.Named("oap", s.OAP.addGate(ctx, cmd, s.dir, &config)),
	)
	return config, err
}
