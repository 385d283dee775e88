name: VDI 2048 secondary circuit, correlated flows
data: vdi-2048.csv
variables:
  mFDKEL:
  mFDKELL:
  mSPL:
  mSPLL:
  mV:
  mHK:
  mA7:
  mA6:
  mA5:
  mHDNK:
  mD:
  mFD1: {guess: 90}
  mFD2: {guess: 90}
  mFD3: {guess: 90}
  mHDANZ: {guess: 18}
equations:
  - mFD1 == mFDKEL + mFDKELL - 0.2*mV
  - mFD2 == mSPL + mSPLL - 0.6*mV
  - mFD3 == mHK + mA7 + mA6 + mA5 + 0.4*mV
  - mHDANZ == mA7 + mA6 + mA5
  - mFD1 == mFD2
  - mFD2 == mFD3
  - mHDANZ == mHDNK
sensors:
  mFDKEL: {measures: mFDKEL, sigma: 1.27551020408}
  mFDKELL: {measures: mFDKELL, sigma: 1.27551020408}
  mSPL: {measures: mSPL, sigma: 0.272959183673}
  mSPLL: {measures: mSPLL, sigma: 0.271428571429}
  mV: {measures: mV, sigma: 0.0535714285714}
  mHK: {measures: mHK, sigma: 0.435714285714}
  mA7: {measures: mA7, sigma: 0.0857142857143}
  mA6: {measures: mA6, sigma: 0.0295918367347}
  mA5: {measures: mA5, sigma: 0.0295918367347}
  mHDNK: {measures: mHDNK, sigma: 0.104591836735}
  mD: {measures: mD, sigma: 0.138775510204}
correlations:
  - [mFDKEL, mFDKELL, 0.2]
  - [mSPL, mSPLL, 0.39951]
