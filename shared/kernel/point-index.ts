import { columnOfRows, countBelow, indices, pick, sortedOrder } from "../numerics/arrays.js";
import { Kernel } from "./kernel.js";

/** Points are stored in blocks of this many, axis by axis, for assembly/neighbours.ts. */
const BLOCK_POINTS = 8;

/** All indexes share one kernel, whose memory holds the points of the index that searched last. */
let kernel: Kernel | undefined;
let blocksInKernel: Float64Array | undefined;

/** The axis along which the points lie farthest from the first of them, in sum. */
function widestAxis(points: Float64Array, dimensions: number): number {
  const spread = Array.from(indices(dimensions), (axis) => {
    let total = 0;
    for (let at = axis + dimensions; at < points.length; at += dimensions) total += Math.abs(points[at] - points[axis]);
    return total;
  });
  return spread.indexOf(Math.max(...spread));
}

/**
 * Finds the points near a query. Points are ranked along their widest axis, so that only a slab of them is
 * searched; `order` turns a rank into the point's original row.
 */
export class PointIndex {
  readonly order: Int32Array;
  /** The ranks that the last search found, rising. */
  foundRanks: Int32Array = new Int32Array(0);
  private readonly axis: number;
  private readonly positions: Float64Array;
  private readonly blocks: Float64Array;
  private addresses = { points: 0, query: 0, found: 0 };

  constructor(
    points: Float64Array,
    private readonly dimensions: number,
  ) {
    const count = points.length / dimensions;
    this.axis = widestAxis(points, dimensions);
    const coordinates = columnOfRows(points, dimensions, this.axis);
    this.order = sortedOrder(coordinates);
    this.positions = pick(coordinates, this.order);
    this.blocks = new Float64Array(Math.ceil(count / BLOCK_POINTS) * BLOCK_POINTS * dimensions).fill(NaN);
    for (let rank = 0; rank < count; rank++) {
      const start = (rank - (rank % BLOCK_POINTS)) * dimensions + (rank % BLOCK_POINTS);
      for (let k = 0; k < dimensions; k++)
        this.blocks[start + k * BLOCK_POINTS] = points[this.order[rank] * dimensions + k];
    }
  }

  /** How many points lie within the radius of `query[offset…]`. The count may stop once it reaches `enough`. */
  search(query: Float64Array, offset: number, squaredRadius: number, enough = this.order.length): number {
    const { primitives, heap } = blocksInKernel === this.blocks ? kernel! : this.copyToKernel();
    const { addresses, dimensions, positions } = this;
    for (let k = 0; k < dimensions; k++) heap.f64[addresses.query / 8 + k] = query[offset + k];
    const position = query[offset + this.axis];
    // The slab is a little wider than the radius, so that rounding cannot lose a point.
    const reach = Math.sqrt(squaredRadius) * (1 + 1e-9) + Math.abs(position) * 1e-15 + Number.MIN_VALUE;
    const first = countBelow(positions, position - reach) & ~(BLOCK_POINTS - 1);
    const end = countBelow(positions, position + reach);
    return primitives.neighbours(
      addresses.found,
      addresses.points,
      dimensions,
      addresses.query,
      squaredRadius,
      first,
      end,
      enough,
    );
  }

  private copyToKernel(): Kernel {
    kernel ??= new Kernel();
    const { heap } = kernel;
    heap.reset();
    this.addresses = {
      points: heap.copy(this.blocks, "f64"),
      query: heap.allocate(8 * this.dimensions),
      found: heap.allocate(4 * this.order.length),
    };
    this.foundRanks = heap.i32.subarray(this.addresses.found / 4, this.addresses.found / 4 + this.order.length);
    blocksInKernel = this.blocks;
    return kernel;
  }
}
