// Package tpmquote takes and checks TPM quotes, for a TPM on its own and for
// Azure's vTPM.
package tpmquote

import (
	"bytes"
	"crypto"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/google/go-tpm/tpm2"

	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/platform"
	"github.com/trace-attest/trace/platform/internal/eventlog"
	"github.com/trace-attest/trace/result"
)

const (
	// Count is the number of PCRs in a bank.
	Count = 24
	// lastLogged is the last PCR that only firmware and boot loader extend. The
	// running system extends later ones, without a word in the firmware's log.
	lastLogged = 9
)

// BootPCRs returns the PCRs that we quote. PCR 10 moves with each file that IMA
// sees, PCR 15 names the machine, and software can reset some of the rest.
func BootPCRs() []int { return []int{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 11, 12, 13, 14} }

// Workload returns the PCRs that hold the boot loader, the kernel, its command
// line and its initrd, after the register that vouches for the firmware.
func Workload(firmware string) []string { return []string{firmware, Name(4), Name(8), Name(9)} }

// Name returns a PCR's name among registers.
func Name(pcr int) string { return "pcr" + strconv.Itoa(pcr) }

// A Quote is what an attestation key signed.
type Quote struct {
	Selected []int
	// Digest is the hash of the selected PCRs.
	Digest digest.Digest
	// values is nil if the evidence gave none.
	values    map[int]digest.Digest
	extraData []byte
}

// Verify checks a quote's signature, and that the PCR values are those signed.
func Verify(evidence *platform.TPMQuote, ak crypto.PublicKey) (*Quote, error) {
	attest, hash, err := Open(ak, evidence.Quote, evidence.Signature, tpm2.TPMSTAttestQuote)
	if err != nil {
		return nil, err
	}
	info, _ := attest.Attested.Quote() // Open checked the type
	bank, selected, err := selection(info.PCRSelect)
	if err != nil {
		return nil, result.Refuse(platform.CodeMalformed, "the quote's PCRs: %w", err)
	}
	q := &Quote{Selected: selected, Digest: digest.FromSum(info.PCRDigest.Buffer), extraData: attest.ExtraData.Buffer}
	if len(evidence.PCRs) == 0 {
		return q, nil
	}
	all := hash.New()
	for _, pcr := range selected {
		value := evidence.PCRs[pcr].Sum()
		if len(value) != bank.Size() || len(evidence.PCRs) != len(selected) {
			return nil, result.Refuse(platform.CodeMalformed, "at /tpm/pcrs: want a %s digest for each of the quoted PCRs %v, and no other", bank, selected)
		}
		all.Write(value)
	}
	if !bytes.Equal(all.Sum(nil), info.PCRDigest.Buffer) {
		return nil, result.Refuse(platform.CodeSignatureInvalid, "the PCR values are not those that the TPM signed")
	}
	q.values = evidence.PCRs
	return q, nil
}

func selection(list tpm2.TPMLPCRSelection) (bank crypto.Hash, selected []int, err error) {
	if len(list.PCRSelections) != 1 {
		return 0, nil, fmt.Errorf("found %d banks, want one", len(list.PCRSelections))
	}
	for pcr := range 8 * len(list.PCRSelections[0].PCRSelect) {
		if list.PCRSelections[0].PCRSelect[pcr/8]>>(pcr%8)&1 == 1 {
			selected = append(selected, pcr)
		}
	}
	if selected == nil {
		return 0, nil, errors.New("it covers none")
	}
	bank, err = hashOf(list.PCRSelections[0].Hash)
	return bank, selected, err
}

// Describe adds the PCRs, the log's replay and the signed data to findings.
func (q *Quote) Describe(findings *platform.Findings, evidence *platform.Evidence) {
	for pcr, value := range q.values {
		findings.Registers[Name(pcr)] = value
	}
	findings.Replayed, findings.Replay = eventlog.Replay(evidence.EventLog, logged(q.values))
	findings.ReportData = q.extraData
	if hashed := sha256.Sum256(evidence.ReportData); len(evidence.ReportData) > 0 && bytes.Equal(hashed[:], q.extraData) {
		findings.ReportData = evidence.ReportData
	}
}

// Booted reports whether firmware measured what it started.
func (q *Quote) Booted() bool { return !eventlog.IsZero(q.values[4].Sum()) }

// Unambiguous reports whether Digest alone says which PCRs had which values.
// It hashes the values without their numbers, so a machine could replay a good
// boot into spare PCRs and quote those.
func (q *Quote) Unambiguous() bool {
	return slices.Equal(q.Selected, BootPCRs()) || len(q.Selected) == Count
}

func logged(values map[int]digest.Digest) (registers []eventlog.Register) {
	for pcr := range lastLogged + 1 {
		if value, quoted := values[pcr]; quoted {
			registers = append(registers, eventlog.Register{Name: Name(pcr), Index: pcr, Value: value.Sum()})
		}
	}
	return registers
}
