package faketee

import (
	"bytes"
	"crypto/elliptic"
	"crypto/sha256"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/trace-attest/trace/appraisal"
	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/platform"
)

// FMSPC names the fake's kind of platform.
const FMSPC = "00aa00bb00cc"

const enclaveSigner = "dc9e2a7c6f948f17474e34a7fc43ed030f7c1563f1babddf6340c82e0e54a8c5"

// Intel is a TDX machine with one guest, and the service that rates it. Tests
// change its fields.
type Intel struct {
	Root, CA, PCK, TCBSigner Identity
	// QuoteKey signs quotes, and the quoting enclave vouches for VouchedKey.
	QuoteKey, VouchedKey Identity

	Version    uint16
	Attributes uint64
	TCBSVN     [16]byte
	MRTD       []byte
	Log        *EventLog

	EnclaveSigner  []byte
	EnclaveProduct uint16
	EnclaveFlags   byte

	// These go into the collateral.
	PlatformStatus, ModuleStatus, EnclaveStatus string
	Issued                                      time.Time
	Evaluation                                  int
	Revoked                                     []*x509.Certificate
}

// NewIntel makes a machine that passes every check under Trust.
func NewIntel(t testkit.T) *Intel {
	i := &Intel{
		Root: NewRoot(t, "Intel SGX Root CA"), QuoteKey: NewRoot(t, "attestation key"),
		Version: 4, Attributes: 1 << 28, TCBSVN: [16]byte{5, 1, 2}, MRTD: bytes.Repeat([]byte{0xd1}, 48), Log: NewCCEL(),
		EnclaveProduct: 2, EnclaveFlags: 0x15,
		PlatformStatus: "UpToDate", ModuleStatus: "UpToDate", EnclaveStatus: "UpToDate", Issued: time.Now().Add(-time.Minute), Evaluation: 18,
	}
	i.EnclaveSigner, _ = hex.DecodeString(enclaveSigner)
	i.VouchedKey, i.CA = i.QuoteKey, i.Root.NewCA("Intel SGX PCK Platform CA")
	i.TCBSigner = i.Root.NewLeaf(elliptic.P256(), x509.Certificate{Subject: pkix.Name{CommonName: "Intel SGX TCB Signing"}})
	i.PCK = i.CA.NewLeaf(elliptic.P256(), x509.Certificate{
		Subject: pkix.Name{CommonName: "Intel SGX PCK Certificate"}, KeyUsage: x509.KeyUsageDigitalSignature,
		SubjectKeyId: []byte{1}, CRLDistributionPoints: []string{"https://crl.example"}, ExtraExtensions: []pkix.Extension{sgxExtension(t)},
	})
	for index, what := range []string{"firmware settings", "kernel", "initrd"} {
		i.Log.Add(index+1, what)
	}
	return i
}

// sgxExtension gives each CPU component the version 2, and the PCE 13.
func sgxExtension(t testkit.T) pkix.Extension {
	type pair = pkix.AttributeTypeAndValue
	sgx := func(arcs ...int) asn1.ObjectIdentifier { return append([]int{1, 2, 840, 113741, 1, 13, 1}, arcs...) }
	var tcb []pair
	for component := range 16 {
		tcb = append(tcb, pair{Type: sgx(2, component+1), Value: 2})
	}
	tcb = append(tcb, pair{Type: sgx(2, 17), Value: 13}, pair{Type: sgx(2, 18), Value: bytes.Repeat([]byte{2}, 16)})
	fmspc, _ := hex.DecodeString(FMSPC)
	return pkix.Extension{Id: sgx(), Value: der(t, []pair{
		{Type: sgx(1), Value: make([]byte, 16)}, {Type: sgx(2), Value: tcb}, {Type: sgx(3), Value: []byte{0, 0}}, {Type: sgx(4), Value: fmspc},
	})}
}

// Quote returns a signed quote.
func (i *Intel) Quote(reportData platform.ReportData) []byte {
	le := binary.LittleEndian
	header, body := make([]byte, 48), make([]byte, 584)
	le.PutUint16(header, i.Version)
	header[2], header[4] = 2, 0x81 // ECDSA on P-256, and TDX
	copy(body, i.TCBSVN[:])
	le.PutUint64(body[120:], i.Attributes)
	copy(body[136:], i.MRTD)
	for rtmr := range 4 {
		copy(body[328+48*rtmr:], i.Log.Register(rtmr+1))
	}
	copy(body[520:], reportData[:])
	if i.Version == 5 {
		body = typed(3, append(body, make([]byte, 64)...))
	}
	signed := append(header, body...)
	signatures := slices.Concat(i.QuoteKey.sign(signed), point(i.QuoteKey), typed(6, i.enclave()))
	return append(le.AppendUint32(signed, uint32(len(signatures))), signatures...)
}

func (i *Intel) enclave() []byte {
	report, authentication := make([]byte, 384), []byte("authentication data")
	report[48], report[258] = i.EnclaveFlags, 4
	copy(report[128:], i.EnclaveSigner)
	binary.LittleEndian.PutUint16(report[256:], i.EnclaveProduct)
	vouched := sha256.Sum256(append(point(i.VouchedKey), authentication...))
	copy(report[320:], vouched[:])
	chain := slices.Concat(i.PCK.PEM(), i.CA.PEM(), i.Root.PEM(), []byte{0})
	return slices.Concat(report, i.PCK.sign(report), []byte{byte(len(authentication)), 0}, authentication, typed(5, chain))
}

func typed(kind uint16, data []byte) []byte {
	return append(binary.LittleEndian.AppendUint32(binary.LittleEndian.AppendUint16(nil, kind), uint32(len(data))), data...)
}

func point(i Identity) []byte {
	raw, err := i.Key.PublicKey.Bytes()
	testkit.Check(i.t, err)
	return raw[1:]
}

// Device is a platform.Device that pads its quotes, as Google's hosts do.
func (i *Intel) Device(reportData platform.ReportData) ([]byte, error) {
	return append(i.Quote(reportData), make([]byte, 100)...), nil
}

// TCBInfo has one level, which the machine just reaches.
func (i *Intel) TCBInfo() []byte {
	module := fmt.Sprintf(`"mrsigner":"%x","attributes":"0000000000000000","attributesMask":"FFFFFFFFFFFFFFFF"`, make([]byte, 48))
	components := func(first string, rest int) string {
		return first + strings.Repeat(fmt.Sprintf(`,{"svn":%d}`, rest), 13)
	}
	return i.document("tcbInfo", fmt.Sprintf(`"id":"TDX","version":3,"fmspc":%q,"pceId":"0000","tdxModule":{%s},`+
		`"tdxModuleIdentities":[{"id":"TDX_01",%[2]s,"tcbLevels":[{"tcb":{"isvsvn":5},"tcbStatus":%q}]}],`+
		`"tcbLevels":[{"tcb":{"sgxtcbcomponents":[%s],"pcesvn":13,"tdxtcbcomponents":[%s]},"tcbStatus":%q,"advisoryIDs":["TEST-SA-1"]}]`,
		FMSPC, module, i.ModuleStatus, components(`{"svn":2},{"svn":2},{"svn":2}`, 2), components(`{"svn":5},{"svn":0},{"svn":2}`, 0), i.PlatformStatus))
}

// QEIdentity describes the quoting enclave.
func (i *Intel) QEIdentity() []byte {
	return i.document("enclaveIdentity", fmt.Sprintf(`"id":"TD_QE","version":2,"miscselect":"00000000","miscselectMask":"FFFFFFFF",`+
		`"attributes":"11%[1]s","attributesMask":"FB%[1]s","mrsigner":%q,"isvprodid":2,"tcbLevels":[{"tcb":{"isvsvn":4},"tcbStatus":%q}]`,
		strings.Repeat("00", 15), enclaveSigner, i.EnclaveStatus))
}

func (i *Intel) document(name, members string) []byte {
	content := fmt.Sprintf(`{%s,"issueDate":%q,"nextUpdate":%q,"tcbEvaluationDataNumber":%d}`,
		members, i.Issued.UTC().Format(time.RFC3339), i.Issued.Add(Month).UTC().Format(time.RFC3339), i.Evaluation)
	return fmt.Appendf(nil, `{%q:%s,"signature":"%x"}`, name, content, i.TCBSigner.sign([]byte(content)))
}

// Collateral returns all that Intel would publish.
func (i *Intel) Collateral() [][]byte {
	return [][]byte{i.TCBInfo(), i.QEIdentity(), i.TCBSigner.PEM(), i.CA.CRL(i.Issued, i.Revoked...), i.Root.CRL(i.Issued, i.Revoked...)}
}

// Trust believes this machine's root, and holds its collateral.
func (i *Intel) Trust() (trust appraisal.Trust) {
	trust.Hardware.TDX.Roots = []*x509.Certificate{i.Root.Certificate}
	trust.Hardware.Collateral = CollateralOf(i.Collateral()...)
	return trust
}

// CollateralOf reads files into a Collateral.
func CollateralOf(files ...[]byte) (collateral platform.Collateral) {
	for _, file := range files {
		collateral.Add(file)
	}
	return collateral
}
