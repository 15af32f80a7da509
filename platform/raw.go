package platform

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/google/go-tpm/tpm2"

	"github.com/trace-attest/trace/platform/internal/contain"
)

var errNotEvidence = errors.New("found no evidence.json, SEV-SNP report, TDX quote or TPM quote, in binary, hex or base64")

// parseRaw tells binary evidence apart by its first four bytes.
func parseRaw(data []byte) (*Evidence, error) {
	const lastVersion = 8 // above any that exists, and below any text
	switch {
	case len(data) < 4:
		return nil, errNotEvidence
	case bytes.HasPrefix(data, []byte("\xffTCG")):
		return parseRawQuote(data)
	case bytes.HasPrefix(data, []byte("HCLA")):
		return nil, errors.New("this is an Azure HCL report, which says nothing of the guest without a vTPM quote; an evidence.json holds its parts with that quote (see docs/hardware.md)")
	case data[0] == 0 || data[0] > lastVersion || data[1] != 0 || data[3] != 0:
		return nil, errNotEvidence
	case data[2] == 0: // the rest of a 32-bit version; TDX has its key type here
		return &Evidence{Version: EvidenceVersion, Kind: KindSEVSNP, Report: data}, nil
	}
	return &Evidence{Version: EvidenceVersion, Kind: KindTDX, Report: data}, nil
}

// parseRawQuote reads a TPMS_ATTEST that is followed by its signature.
func parseRawQuote(data []byte) (*Evidence, error) {
	statement, err := contain.Parse(func() ([]byte, error) {
		attest, err := tpm2.Unmarshal[tpm2.TPMSAttest](data)
		if err != nil {
			return nil, err
		}
		return tpm2.Marshal(attest), nil
	})
	if err != nil {
		return nil, fmt.Errorf("the TPM quote is cut short or damaged: %w", err)
	}
	signature, ok := bytes.CutPrefix(data, statement)
	if !ok || len(signature) == 0 {
		return nil, errors.New("the TPM quote is not followed by its signature; join the two files, the quote first")
	}
	quote := &TPMQuote{Quote: statement, Signature: signature}
	return &Evidence{Version: EvidenceVersion, Kind: KindTPM, TPM: quote}, nil
}
