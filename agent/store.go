package agent

import (
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"strings"

	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/output"
	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/record"
	"github.com/trace-attest/trace/transcript"
)

// attach stores attachments, and returns what an entry says about them.
func (p *part) attach(attachments []Attachment) (tied []transcript.Attestation, err error) {
	for _, a := range attachments {
		if a.Kind == "" || strings.Trim(a.Kind, "abcdefghijklmnopqrstuvwxyz0123456789-") != "" {
			return nil, fmt.Errorf("the attachment kind %s is not a word of a-z, 0-9 and hyphens", text.Quote(a.Kind))
		}
		if len(a.Data) > limits.Attachment {
			return nil, fmt.Errorf("the %s is %w", a.Kind, &limits.SizeError{Limit: limits.Attachment})
		}
		attestation := transcript.Attestation{Kind: a.Kind, Digest: digest.Of(a.Data)}
		if err := p.store(record.AttestationsFolder, attestation.File(), output.Shared, a.Data); err != nil {
			return nil, err
		}
		tied = append(tied, attestation)
	}
	return tied, nil
}

// payload hashes arguments or a result, and stores them if the session keeps
// payloads. They are the sensitive data itself, so only the owner may read them.
func (p *part) payload(data []byte) (digest.Digest, error) {
	hash := digest.Of(data)
	if !p.session.config.KeepPayloads {
		return hash, nil
	}
	return hash, p.store(record.PayloadsFolder, transcript.PayloadFile(hash), output.Private, data)
}

// store writes a file that is named after its content, so one copy will do.
func (p *part) store(folder, name string, mode fs.FileMode, data []byte) error {
	if err := output.Create(filepath.Join(p.dir, folder, name), mode, data); !errors.Is(err, fs.ErrExist) {
		return err
	}
	return nil
}

// label makes text from outside fit to go into an entry.
func label(s string) string { return text.Shorten(strings.ToValidUTF8(s, "\ufffd"), limits.Name) }
