import { TextInput } from "@patternfly/react-core";
import type { ReactNode } from "react";
import { useEffect, useRef, useState } from "react";

const TYPING_PAUSE = 300;

interface Props {
    label: string;
    value: string;
    onChange: (value: string) => void;
}

/** It tells of a change once the typing pauses, since each search goes through all jobs. */
export function SearchField({ label, value, onChange }: Props): ReactNode {
    const [typed, setTyped] = useState(value);
    const told = useRef(value);
    const timer = useRef<number>();

    // Only a change from elsewhere, as by the back button, may replace what is being typed.
    useEffect(() => {
        if (value !== told.current)
            setTyped((told.current = value));
    }, [value]);
    useEffect(() => () => window.clearTimeout(timer.current), []);

    const onType = (text: string): void => {
        setTyped(text);
        window.clearTimeout(timer.current);
        timer.current = window.setTimeout(() => onChange((told.current = text.trim())), TYPING_PAUSE);
    };
    return (
        <TextInput className="search" type="search" aria-label={label} placeholder={label} value={typed}
                   onChange={(_, text) => onType(text)} />
    );
}
