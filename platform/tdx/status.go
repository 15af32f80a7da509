package tdx

import (
	"bytes"
	"encoding/binary"
	"slices"
	"strings"

	"github.com/google/go-tdx-guest/pcs"

	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/platform"
	"github.com/trace-attest/trace/platform/internal/pki"
	"github.com/trace-attest/trace/result"
)

// statusCode returns the code for one of Intel's statuses.
func statusCode(status pcs.TcbComponentStatus) result.Code {
	switch status {
	case pcs.TcbComponentStatusUpToDate:
		return result.OK
	case pcs.TcbComponentStatusSwHardeningNeeded, pcs.TcbComponentStatusConfigurationNeeded, pcs.TcbComponentStatusConfigurationAndSWHardeningNeeded:
		return platform.CodeTCBNeedsMitigation
	case pcs.TcbComponentStatusOutOfDate, pcs.TcbComponentStatusOutOfDateConfigurationNeeded:
		return platform.CodeTCBOutOfDate
	case pcs.TcbComponentStatusRevoked:
		return platform.CodeTCBRevoked
	}
	return platform.CodeTCBUnknown
}

// judgeLevel notes the status of one part. Each part is judged on its own:
// go-tdx-guest lets a module that is up to date hide a revoked platform.
func (v *Verifier) judgeLevel(verdict *pki.Verdict, part string, level *pcs.TcbLevel) {
	if level == nil {
		verdict.Fail(result.Refuse(platform.CodeTCBUnknown, "the %s matches none of the TCB levels that Intel lists", part))
		return
	}
	code := statusCode(level.TcbStatus)
	if code == result.OK {
		return
	}
	finding := "Intel rates the " + part + " " + string(level.TcbStatus)
	if len(level.AdvisoryIDs) > 0 {
		finding += " (" + text.Shorten(strings.Join(level.AdvisoryIDs, ", "), 48) + ")"
	}
	if code != platform.CodeTCBRevoked && slices.Contains(v.trust.AllowStatuses, string(level.TcbStatus)) {
		verdict.Warn(result.Refuse(code, "%s; you allow that", finding))
	} else {
		verdict.Fail(result.Refuse(code, "%s; the host needs an update", finding))
	}
}

// firstLevel relies on Intel's order, which is from the highest level down.
func firstLevel(levels []pcs.TcbLevel, reached func(pcs.Tcb) bool) *pcs.TcbLevel {
	if i := slices.IndexFunc(levels, func(level pcs.TcbLevel) bool { return reached(level.Tcb) }); i >= 0 {
		return &levels[i]
	}
	return nil
}

func platformLevel(info *pcs.TcbInfo, q *quote, pck pcs.PckCertTCB) *pcs.TcbLevel {
	svn, from := q.GetTeeTcbSvn(), 0
	if svn[moduleMajor] > 0 { // then the module has levels of its own
		from = moduleMajor + 1
	}
	return firstLevel(info.TcbLevels, func(want pcs.Tcb) bool {
		return pck.PCESvn >= want.Pcesvn && reaches(pck.CPUSvnComponents, want.SgxTcbcomponents, 0) && reaches(svn, want.TdxTcbcomponents, from)
	})
}

func reaches(found []byte, want []pcs.TcbComponent, from int) bool {
	return len(found) == len(want) && slices.EqualFunc(found[from:], want[from:], func(svn byte, c pcs.TcbComponent) bool { return svn >= c.Svn })
}

func moduleLevel(info *pcs.TcbInfo, q *quote) *pcs.TcbLevel {
	is := func(signer, attributes, mask pcs.HexBytes) bool {
		return bytes.Equal(signer.Bytes, q.GetMrSignerSeam()) && matches(q.GetSeamAttributes(), mask, attributes)
	}
	svn := q.GetTeeTcbSvn()
	if m := info.TdxModule; svn[moduleMajor] == 0 && is(m.Mrsigner, m.Attributes, m.AttributesMask) {
		return &pcs.TcbLevel{TcbStatus: pcs.TcbComponentStatusUpToDate} // its version is part of the platform's level
	}
	for _, m := range info.TdxModuleIdentities {
		if strings.EqualFold(m.ID, q.module()) && is(m.Mrsigner, m.Attributes, m.AttributesMask) {
			return firstLevel(m.TcbLevels, func(want pcs.Tcb) bool { return uint32(svn[moduleSVN]) >= want.Isvsvn })
		}
	}
	return nil
}

func enclaveLevel(identity *pcs.EnclaveIdentity, q *quote) *pcs.TcbLevel {
	report := q.enclave.QeReport
	if !bytes.Equal(identity.Mrsigner.Bytes, report.MrSigner) || uint32(identity.IsvProdID) != report.IsvProdId ||
		!matches(report.Attributes, identity.AttributesMask, identity.Attributes) ||
		!matches(binary.LittleEndian.AppendUint32(nil, report.MiscSelect), identity.MiscselectMask, identity.Miscselect) {
		return nil
	}
	return firstLevel(identity.TcbLevels, func(want pcs.Tcb) bool { return report.IsvSvn >= want.Isvsvn })
}

// matches reports whether found, under the mask, is want.
func matches(found []byte, mask, want pcs.HexBytes) bool {
	if len(found) != len(mask.Bytes) {
		return false
	}
	masked := bytes.Clone(found)
	for i := range masked {
		masked[i] &= mask.Bytes[i]
	}
	return bytes.Equal(masked, want.Bytes)
}
