package agentcli

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/trace-attest/trace/agent"
	"github.com/trace-attest/trace/platform"
	"github.com/trace-attest/trace/platform/software"
	"github.com/trace-attest/trace/record"
)

func hardwareCommands() []*cobra.Command { return nil }

// openAttester opens what --platform and --tpm name.
func (s *settings) openAttester(*cobra.Command) (platform.Attester, error) {
	if s.Platform != "software" {
		return nil, errors.New("found no attestation hardware; to sign without any, say --platform software")
	}
	return software.Attester{}, nil
}

// selfAppraisal returns what --trust asks for, or nil without it.
func (s *settings) selfAppraisal(*cobra.Command) (func(agent.Issued) (record.Appraisal, error), error) {
	return nil, nil
}
