// A subsystem's sizes as a form, and the commands that a change to the form comes to.

import { exactSizeText } from "./format";
import type { Definition, Pool } from "./records";
import { qualified } from "./records";
import { requireCount, requireSize } from "./typed";
import type { Options } from "./variant";

export interface PoolForm {
    id: number;
    name: string;
    isShared: boolean;
    memory: string;
    level: string;
}

export interface SizesForm {
    /** Empty for no limit. */
    maxJobs: string;
    pools: PoolForm[];
}

export type Command = [name: string, parameters: Options];

type PoolParameter = [id: number, size: number | string, level: number | string, unit: string];

/** *BASE has no size of its own: it is what the other pools leave. */
export function sizesOf(description: Definition, sharedPools: Pool[]): SizesForm {
    const { MAXJOBS, POOLS } = description.attributes as { MAXJOBS: number | string; POOLS: PoolParameter[] };
    const pools = POOLS.flatMap(([id, size, level, unit]): PoolForm[] => {
        if (typeof size === "number") {
            const memory = exactSizeText(unit === "*MB" ? size * 1024 : size);
            return [{ id, name: `${description.name}:${id}`, isShared: false, memory, level: String(level) }];
        }
        return sharedPools.filter(pool => pool.name === size && size !== "*BASE").map(pool => ({
            id, name: size, isShared: true, memory: exactSizeText(pool.defined_kb), level: String(pool.activity_level),
        }));
    });
    return { maxJobs: typeof MAXJOBS === "number" ? String(MAXJOBS) : "", pools };
}

/** Only what was changed is sent, since the rest may need an authority that the user lacks. */
export function resizeCommands(description: Definition, before: SizesForm, after: SizesForm): Command[] {
    const SBSD = qualified(description);
    const commands = after.pools.flatMap((pool, index): Command[] => {
        const hasNewMemory = pool.memory !== before.pools[index]?.memory;
        const hasNewLevel = pool.level !== before.pools[index]?.level;
        if (!hasNewMemory && !hasNewLevel)
            return [];
        if (!pool.isShared)
            return [["CHGSBSD", { SBSD, POOLS: [[pool.id, requireSize(pool.memory), requireCount(pool.level)]] }]];
        return [["CHGSHRPOOL", {
            POOL: pool.name,
            SIZE: hasNewMemory ? requireSize(pool.memory) : undefined,
            ACTLVL: hasNewLevel ? requireCount(pool.level) : undefined,
        }]];
    });
    if (after.maxJobs !== before.maxJobs)
        commands.push(["CHGSBSD", { SBSD, MAXJOBS: after.maxJobs.trim() ? requireCount(after.maxJobs) : "*NOMAX" }]);
    return commands;
}
