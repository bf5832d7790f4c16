import type { LabelProps } from "@patternfly/react-core";
import { Label } from "@patternfly/react-core";
import type { ReactNode } from "react";

import type { State, Tone } from "../logic/job-state";

const COLORS: Record<Tone, LabelProps["color"]> =
    { good: "green", bad: "red", busy: "blue", paused: "yellow", plain: "grey" };

export function StateLabel({ text, tone }: State): ReactNode {
    return <Label isCompact color={COLORS[tone]}>{text}</Label>;
}
