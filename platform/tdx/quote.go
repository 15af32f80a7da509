// Package tdx binds a key to an Intel TDX guest, and verifies its quotes, of
// version 4 or 5.
package tdx

import (
	"encoding/binary"
	"errors"
	"fmt"
	"strconv"

	"github.com/google/go-tdx-guest/abi"
	pb "github.com/google/go-tdx-guest/proto/tdx"

	"github.com/trace-attest/trace/platform"
	"github.com/trace-attest/trace/platform/internal/contain"
	"github.com/trace-attest/trace/platform/internal/eventlog"
	"github.com/trace-attest/trace/result"
)

// body is what the bodies of both versions have in common.
type body interface {
	GetTeeTcbSvn() []byte
	GetMrSignerSeam() []byte
	GetSeamAttributes() []byte
	GetTdAttributes() []byte
	GetMrTd() []byte
	GetMrConfigId() []byte
	GetRtmrs() [][]byte
	GetReportData() []byte
}

// A quote is parsed, and not yet verified.
type quote struct {
	body
	version int
	// raw is the quote without padding, and signed its header and body.
	raw, signed    []byte
	signature      []byte
	attestationKey []byte
	// enclave is how the quoting enclave vouches for the attestation key.
	enclave *pb.QEReportCertificationData
}

func parseQuote(data []byte) (*quote, error) {
	q, err := contain.Parse(func() (*quote, error) { return splitQuote(data) })
	if err != nil {
		return nil, result.Refuse(platform.CodeMalformed, "the TDX quote is cut, padded or damaged: %w", err)
	}
	return q, nil
}

func splitQuote(data []byte) (*quote, error) {
	parsed, err := abi.QuoteToProto(data)
	if err != nil {
		return nil, err
	}
	var (
		q          quote
		signatures *pb.Ecdsa256BitQuoteV4AuthData
		size       int
		padding    []byte
	)
	switch p := parsed.(type) {
	case *pb.QuoteV4:
		q.version, q.body = 4, p.TdQuoteBody
		signatures, size, padding = p.SignedData, int(p.SignedDataSize), p.ExtraBytes
	case *pb.QuoteV5:
		q.version, q.body = 5, p.TdQuoteBodyDescriptor.TdQuoteBodyV5
		signatures, size, padding = p.SignedData, int(p.SignedDataSize), p.ExtraBytes
	default:
		return nil, errors.New("it is of neither version 4 nor 5")
	}
	if !eventlog.IsZero(padding) { // hosts pad with zeros
		return nil, fmt.Errorf("%d bytes follow its end, and not all are zero", len(padding))
	}
	const sizeField = 4
	q.raw = data[:len(data)-len(padding)]
	q.signed = q.raw[:len(q.raw)-size-sizeField]
	q.signature, q.attestationKey = signatures.Signature, signatures.EcdsaAttestationKey
	q.enclave = signatures.CertificationData.QeReportCertificationData
	return &q, nil
}

// machine returns the bytes that are the same in all quotes of one machine:
// all that follows the signature.
func (q *quote) machine() []byte { return q.raw[len(q.signed)+4+len(q.signature):] }

// debuggable looks at the whole first byte of the attributes, which Intel
// reserves for ways in which the host can look inside.
func (q *quote) debuggable() bool { return q.GetTdAttributes()[0] != 0 }

func (q *quote) migratable() bool {
	const migratableBit = 29
	return binary.LittleEndian.Uint64(q.GetTdAttributes())>>migratableBit&1 == 1
}

// The first bytes of TEE_TCB_SVN.
const moduleSVN, moduleMajor, microcodeSVN = 0, 1, 2

// module is Intel's name for the TDX module's major version.
func (q *quote) module() string { return fmt.Sprintf("TDX_%02X", q.GetTeeTcbSvn()[moduleMajor]) }

// rtmrs returns the runtime registers. In the event log, index 0 is the MRTD.
func (q *quote) rtmrs() (registers []eventlog.Register) {
	for i, value := range q.GetRtmrs() {
		registers = append(registers, eventlog.Register{Name: "rtmr" + strconv.Itoa(i), Index: i + 1, Value: value})
	}
	return registers
}

// logged leaves out RTMR 3, which the running system extends without a log.
func (q *quote) logged() []eventlog.Register { return q.rtmrs()[:3] }
