export type Bytes = StaticArray<u8>;
export type Ints = StaticArray<i32>;
export type Doubles = StaticArray<f64>;

/** New arrays hold zeros. */
export function ints(length: i32): Ints {
  return new StaticArray<i32>(length);
}

export function doubles(length: i32): Doubles {
  return new StaticArray<f64>(length);
}
