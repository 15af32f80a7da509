package appraisal

import (
	"errors"
	"slices"

	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/internal/yamlfile"
)

// ledgerSection holds the trust file's top-level keys for LedgerTrust.
type ledgerSection struct {
	Logs []struct {
		ID      string   `yaml:"id"`
		Entries []string `yaml:"entries"`
	} `yaml:"logs"`
	Revocations []string `yaml:"revocations"`
	Authorities []string `yaml:"revocation_authorities"`
	Artifacts   []string `yaml:"artifacts"`
	Builders    []string `yaml:"builders"`
}

var errEmptySetting = errors.New("it is empty; give it a value, or remove it")

func (s *ledgerSection) load(dir string, trust *Trust) error {
	ledger := &trust.Ledger
	return errors.Join(
		input.Named("logs", s.loadLogs(dir, ledger)),
		eachSetting("revocations", s.Revocations, func(path string) error {
			return ledger.AddRevocations(yamlfile.Resolve(dir, path))
		}),
		eachSetting("revocation_authorities", s.Authorities, func(entry string) error {
			key, err := keyEntry(dir, entry)
			ledger.RevocationAuthorities = append(ledger.RevocationAuthorities, key)
			return err
		}),
		eachSetting("artifacts", s.Artifacts, func(entry string) error {
			if !isHash(entry) {
				entry = yamlfile.Resolve(dir, entry)
			}
			return ledger.AddArtifact(entry)
		}),
		eachSetting("builders", s.Builders, func(builder string) error {
			ledger.Builders = append(ledger.Builders, builder)
			return nil
		}),
	)
}

func (s *ledgerSection) loadLogs(dir string, ledger *LedgerTrust) error {
	if s.Logs != nil && len(s.Logs) == 0 {
		return errEmptySetting
	}
	for _, log := range s.Logs {
		if log.Entries == nil {
			return errors.New(`each log needs the key "entries"`)
		}
		err := eachSetting("entries", log.Entries, func(path string) error {
			return ledger.AddLogEntries(log.ID, yamlfile.Resolve(dir, path))
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// eachSetting adds the values under a key. An empty list would drop a check in
// silence, so it is an error.
func eachSetting(key string, values []string, add func(string) error) error {
	if values != nil && len(values) == 0 || slices.Contains(values, "") {
		return input.Named(key, errEmptySetting)
	}
	for _, value := range values {
		if err := add(value); err != nil {
			return input.Named(key, err)
		}
	}
	return nil
}
