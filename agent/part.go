package agent

import (
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"sync"

	"github.com/trace-attest/trace/internal/journal"
	"github.com/trace-attest/trace/internal/output"
	"github.com/trace-attest/trace/record"
	"github.com/trace-attest/trace/transcript"
)

// checkpointFolder goes, with the journal, once the record is in place.
const checkpointFolder = "checkpoint"

// A part is the stretch of a session that one record covers.
type part struct {
	session      *Session
	number       int
	dir          string
	file         *os.File
	journal      *journal.Journal
	checkpointed int64 // entries under the last checkpoint

	mu      sync.Mutex
	ended   bool
	holders int           // calls that have not been answered
	idle    chan struct{} // closed when there are none, once asked for
}

func (s *Session) openPart(number int) (*part, error) {
	p := &part{session: s, number: number, dir: filepath.Join(s.config.Dir, s.id)}
	if number > 1 {
		p.dir += fmt.Sprintf("-%04d", number)
	}
	if err := os.MkdirAll(p.dir, 0o755); err != nil {
		return nil, err
	}
	if err := p.start(); err != nil {
		// Nothing was forwarded yet, so nothing is lost.
		_ = p.file.Close()
		_ = os.RemoveAll(p.dir)
		return nil, err
	}
	return p, nil
}

func (p *part) start() (err error) {
	s := p.session
	if p.file, err = os.OpenFile(filepath.Join(p.dir, record.JournalFile), os.O_RDWR|os.O_CREATE|os.O_EXCL, output.Shared); err != nil {
		return err
	}
	journal.TryLock(p.file) // it is new, so no session holds it
	var file journal.File = p.file
	if s.config.wrapFile != nil {
		file = s.config.wrapFile(file)
	}
	p.journal = journal.New(file)
	first := transcript.Entry{
		Type:           transcript.SessionStart,
		Session:        &transcript.Session{Version: transcript.Version, Number: s.agent.sessions.Add(1), Part: p.number},
		ServerIdentity: s.config.ServerIdentity,
		Sensitivity:    s.sensitivity,
	}
	if first.Attestations, err = p.attach(s.config.Attachments); err != nil {
		return err
	}
	if err := p.append(first); err != nil {
		return err
	}
	// The first checkpoint is also where Recover finds the claims.
	return errors.Join(p.checkpoint(), output.SyncFolder(p.dir), output.SyncFolder(s.config.Dir))
}

func (p *part) append(entry transcript.Entry) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.ended {
		return ErrClosed
	}
	p.ended = entry.Type == transcript.SessionEnd
	entry.Time, entry.SessionID = p.session.agent.config.Now().UTC(), p.session.id
	return p.journal.Append(entry)
}

// checkpoint signs the entries so far, as a whole record.
func (p *part) checkpoint() error {
	prefix := p.journal.Prefix()
	if prefix.Entries == p.checkpointed {
		return nil
	}
	first := p.checkpointed == 0
	p.checkpointed = prefix.Entries // on failure, try again only after a new entry
	if err := p.journal.Sync(); err != nil {
		return err
	}
	agent, dir := p.session.agent, filepath.Join(p.dir, checkpointFolder)
	issued, err := agent.sign(agent.claimsOver(prefix))
	if err != nil {
		return err
	}
	if !first {
		return output.Replace(filepath.Join(dir, issued.Format.File()), output.Shared, issued.Record)
	}
	var batch output.Batch
	defer batch.Discard()
	if err := agent.stageRecord(&batch, dir, issued.Record); err != nil {
		return err
	}
	return batch.Commit()
}

// finish issues the record, and only then removes what Recover would need.
func (p *part) finish(reason string) (Issued, error) {
	defer p.file.Close()
	issued, err := p.issue(reason)
	if err != nil {
		return Issued{}, fmt.Errorf("no record was issued, but the journal is kept for \"trace-agent recover %s\": %w", p.dir, err)
	}
	p.session.report(errors.Join(os.Remove(filepath.Join(p.dir, record.JournalFile)), os.RemoveAll(filepath.Join(p.dir, checkpointFolder))))
	if notify := p.session.config.OnRecord; notify != nil {
		notify(issued)
	}
	return issued, nil
}

func (p *part) issue(reason string) (Issued, error) {
	if err := p.append(transcript.Entry{Type: transcript.SessionEnd, Reason: label(reason)}); err != nil {
		return Issued{}, err
	}
	return p.session.agent.issueJournal(p.dir, io.NewSectionReader(p.file, 0, math.MaxInt64), p.journal.Prefix())
}

func (a *Agent) issueJournal(dir string, lines io.Reader, prefix journal.Prefix) (Issued, error) {
	return a.issue(dir, lines, func(summary transcript.Summary) (record.Claims, error) {
		// The disk is the host's. Sign only the hash that was kept in memory.
		if summary.Hash != prefix.Hash {
			return record.Claims{}, errors.New("the journal on disk is not what this process wrote")
		}
		return a.claimsOver(prefix), nil
	})
}

func (a *Agent) claimsOver(prefix journal.Prefix) record.Claims {
	claims := a.claimsFor(prefix.Hash, prefix.Calls)
	claims.DataClass = prefix.Sensitivity
	return claims
}

// hold keeps a part that has rolled over from finishing until release.
func (p *part) hold() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.holders++
}

func (p *part) release() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.holders--; p.holders == 0 && p.idle != nil {
		close(p.idle)
	}
}

// drained is called once, when the part takes no new calls.
func (p *part) drained() <-chan struct{} {
	p.hold()
	defer p.release()
	p.mu.Lock()
	defer p.mu.Unlock()
	p.idle = make(chan struct{})
	return p.idle
}
