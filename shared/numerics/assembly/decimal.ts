// Numbers as C's "%.18e" writes them. Nineteen digits are two more than a float64 needs to read back exactly.
import { Bytes, Doubles } from "./arrays";

/** The table `powers` has the leading 128 bits of each power of ten from 10^MIN_POWER up, as two words, high first. */
const MIN_POWER = -324;
const TOP_BIT: u64 = 1 << 63;
const LOW_HALF: u64 = 0xffffffff;
const E9: u64 = 1000000000;
const E18: u64 = E9 * E9;

// ASCII codes.
const NEWLINE: u8 = 10;
const PLUS: u8 = 43;
const MINUS: u8 = 45;
const POINT: u8 = 46;
const ZERO: u8 = 48;
const LETTER_E: u8 = 101;

/** floor(log₂ 10^power). 217706 / 2^16 is log₂ 10. */
@inline function leadingBit(power: i32): i32 {
  return (power * 217706) >> 16;
}

/** The high word of a × b. */
function productHigh(a: u64, b: u64): u64 {
  const highByLow = (a >> 32) * (b & LOW_HALF) + (((a & LOW_HALF) * (b & LOW_HALF)) >> 32);
  const lowByHigh = (a & LOW_HALF) * (b >> 32) + (highByLow & LOW_HALF);
  return (a >> 32) * (b >> 32) + (highByLow >> 32) + (lowByHigh >> 32);
}

/** Writes `count` digits. Like the other functions that write, it returns the position after its text. */
function writeDigits(text: Bytes, at: i32, value: u32, count: i32): i32 {
  for (let place = at + count - 1; place >= at; place--) {
    // value / 10, by a multiplication: 0xcccccccd is 2^35 / 10, rounded up.
    const tens = <u32>((<u64>value * 0xcccccccd) >> 35);
    text[place] = <u8>(value - 10 * tens + ZERO);
    value = tens;
  }
  return at + count;
}

function writeWord(text: Bytes, at: i32, word: string): i32 {
  for (let i = 0; i < word.length; i++) text[at++] = <u8>word.charCodeAt(i);
  return at;
}

function writeNumber(text: Bytes, at: i32, value: f64, powers: StaticArray<u64>): i32 {
  if (isNaN(value)) return writeWord(text, at, "nan");
  if (value < 0) text[at++] = MINUS;
  if (!isFinite(value)) return writeWord(text, at, "inf");
  let digits: u64 = 0, exponent = 0;
  if (value != 0) {
    // |value| = mantissa × 2^(binaryExponent - 63), with the mantissa's highest bit set.
    const bits = reinterpret<u64>(abs(value)), biased = <i32>(bits >> 52);
    let mantissa = biased ? (bits << 11) | TOP_BIT : bits << 11;
    const binaryExponent = max(biased, 1) - 1023 - <i32>clz(mantissa);
    mantissa <<= clz(mantissa);
    // The decimal exponent is floor(binaryExponent × log₁₀ 2), or one more. 78913 / 2^18 is log₁₀ 2.
    exponent = (binaryExponent * 78913) >> 18;
    const next = 2 * (exponent + 1 - MIN_POWER);
    if (leadingBit(exponent + 1) == binaryExponent && (mantissa > powers[next] || (mantissa == powers[next] && !powers[next + 1])))
      exponent++;
    // The 19 digits are the whole part of |value| × 10^(18 - exponent).
    const scale = 2 * (18 - exponent - MIN_POWER), carried = productHigh(mantissa, powers[scale + 1]);
    const low = mantissa * powers[scale] + carried;
    const high = productHigh(mantissa, powers[scale]) + <u64>(low < carried);
    // The product has 127 or 128 bits, of which 60 to 64 lie before the point.
    const shift = 62 - binaryExponent - leadingBit(18 - exponent);
    digits = shift < 0 ? (high << 1) | (low >> 63) : high >> shift;
    const fraction = shift < 0 ? low << 1 : shift == 0 ? low : (high << (64 - shift)) | (low >> shift);
    // Round to the nearest, and a tie to the even digit.
    if (fraction > TOP_BIT || (fraction == TOP_BIT && (digits & 1) == 1)) digits++;
    if (digits == 10 * E18) {
      digits = E18;
      exponent++;
    }
  }
  const first = digits / E18, middle = (digits - first * E18) / E9;
  text[at] = <u8>(first + ZERO);
  text[at + 1] = POINT;
  at = writeDigits(text, at + 2, <u32>middle, 9);
  at = writeDigits(text, at, <u32>(digits - first * E18 - middle * E9), 9);
  text[at] = LETTER_E;
  text[at + 1] = exponent < 0 ? MINUS : PLUS;
  return writeDigits(text, at + 2, abs(exponent), abs(exponent) < 100 ? 2 : 3);
}

/** Writes lines of `columns` numbers, and returns their length. A number and its separator take up to 27 bytes. */
export function formatRows(text: Bytes, values: Doubles, powers: StaticArray<u64>, columns: i32, separator: u8): i32 {
  let at = 0;
  for (let i = 0; i < values.length; ) {
    for (const end = i + columns; i < end; i++) {
      at = writeNumber(text, at, values[i], powers);
      text[at++] = separator;
    }
    text[at - 1] = NEWLINE;
  }
  return at;
}
